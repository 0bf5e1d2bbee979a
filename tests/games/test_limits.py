"""The stated limits of a game are true."""

import tracemalloc

import numpy as np
import pytest
from helpers import PEAK_BYTES, python
from sample_games import ring

import qsig_attack as qs
from qsig_attack.games.search.restarts import Size
from qsig_attack.games.tables import MAX_KEYS
from qsig_attack.inputs import checks


@pytest.mark.heavy
def test_the_estimate_for_many_qubit_keys_is_true_and_admits_the_most():
    keys = 1024
    game = qs.Game.from_states(ring(keys) * [1, 1j], "projection")
    qs.solve("trine")  # so that no import is counted
    tracemalloc.start()
    try:
        found, peak = qs.solve(game), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.optimal and found.rate == pytest.approx(0.75, abs=1e-6)
    assert peak < 1.2 * Size(keys, keys, 2, 1, True).bytes(1)
    assert Size(MAX_KEYS, MAX_KEYS, 2, 2, True).bytes(2) < checks.memory_limit()


@pytest.mark.heavy
@pytest.mark.parametrize(("payoff", "best"), [(None, 2 / MAX_KEYS), ("projection", 0.75)])
def test_the_most_qubit_keys_are_solved_within_the_memory_limit(payoff, best):
    code = f"""
import numpy as np, qsig_attack as qs
turns = np.pi * np.arange({MAX_KEYS}) / {MAX_KEYS}
game = qs.Game.from_states(np.stack([np.cos(turns), 1j * np.sin(turns)], 1), {payoff!r})
print(qs.solve(game).rate)
{PEAK_BYTES}
"""
    rate, peak = map(float, python(code).split())
    assert rate == pytest.approx(best, rel=1e-5) and peak < 4 * 2**30


def test_the_largest_dimension_is_solved():
    states = np.zeros((2, 2**20))
    states[0, 0], states[1, [0, -1]] = 1, (0.6, 0.8)
    assert qs.solve(qs.Game.from_states(states)).rate == pytest.approx(0.9, abs=1e-7)


def test_many_keys_have_the_rate_of_few_where_they_repeat():
    few, many = (qs.Game.from_states(np.tile(ring(3), (n, 1)), "projection") for n in (1, 90))
    assert qs.solve(many).upper_bound == pytest.approx(qs.solve(few).rate, abs=2e-7)
