import json

import numpy as np
import pytest
from helpers import python
from sample_games import fidelities, random_states

from qsig_attack import Game, Search
from qsig_attack.games.judge import judge
from qsig_attack.games.search import on_numpy, restarts
from qsig_attack.games.search.best import best_measurement
from qsig_attack.games.space import smallest_space


@pytest.mark.parametrize(("rank", "is_complex"), [(1, True), (1, False), (2, True)])
def test_numpy_takes_the_steps_that_jax_takes(rank, is_complex, monkeypatch):
    monkeypatch.setattr(restarts, "WORTH_COMPILING", 0)
    states = random_states(np.random.default_rng(0), 7, 4, rank, is_complex)
    payoff = fidelities(states) if rank == 1 and not is_complex else None
    space = smallest_space(Game.from_states(states, payoff).tables)
    compiled, plain = (
        best_measurement(space, Search(), 0, 1e-9, "", own) for own in (None, on_numpy.ascend)
    )
    assert plain.trace.history[:6] == pytest.approx(compiled.trace.history[:6], abs=1e-9)
    assert plain.trace.converged and not judge(space, plain.arrays).shortfall(1e-9)


def test_restarts_are_spread_over_the_devices_and_give_the_result_of_one():
    code = """
import json, jax, numpy as np, qsig_attack as qs
from qsig_attack.optimiser import climb as optimiser
from qsig_attack.games.search import on_jax, restarts
restarts.WORTH_COMPILING = 0
ascend, used = on_jax.ascend, set()
def spy(*arguments):
    used.update((ended := ascend(*arguments))[0].devices())
    return ended
on_jax.ascend = spy
game = qs.Game.from_states([[1, 0], [0.6, 0.8], [0, 1]])
history = qs.solve(game, search=qs.Search(steps=2, restarts=5)).arrays["history"]

first_states, homes = optimiser._first_states, []
def spy(*arguments):
    homes.extend(jax.tree.leaves(first_states(*arguments))[0].devices())
    raise SystemExit(print(json.dumps([len(used), history.tolist(), homes[0].id])))
optimiser._first_states, optimiser.find_devices = spy, lambda _: jax.devices()[-1:]
qs.solve(game, search=qs.Search("adam"))
"""
    one, two = (
        json.loads(python(code, XLA_FLAGS=f"--xla_force_host_platform_device_count={count}"))
        for count in (1, 2)
    )
    assert (one[0], two[0]) == (1, 2) and len(one[1]) == 10
    assert two[1] == pytest.approx(one[1], abs=1e-12)
    assert two[2] == 1  # the optimiser's state starts on the device asked for, not on the first


def test_a_small_game_loads_no_compiler():
    python(
        "import sys, qsig_attack as qs\n"
        "for options in ({}, {'keep': 0.9}, {'unambiguous': True}):\n"
        "    assert qs.solve(qs.Game.from_states([[1, 0], [0.6, 0.8]]), **options).optimal\n"
        "assert not {'jax', 'pennylane'} & set(sys.modules)"
    )
