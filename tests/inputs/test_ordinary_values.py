"""Values as they come out of other libraries, and results that compare as values."""

import copy
import math
import pickle

import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
from helpers import run, run_json

import qsig_attack as qs

PAIR = qs.Game.from_states([[1, 0], [0.6, 0.8]])
SCALARS = {"numpy": lambda x: np.array(x)[()], "0-d": np.array, "jax": jnp.asarray}
SCALARS["pennylane"] = qml.numpy.array
STUDIES = {
    "solve": lambda n: qs.solve(PAIR, copies=n(2), seed=n(1), tolerance=n(2**-24)),
    "keep": lambda n: qs.solve(PAIR, keep=n(1.0), search=qs.Search(steps=n(300))),
    "bounds": lambda n: qs.bounds(qs.Scheme(n(1024), n(16), n(3)), nu=n(1.0), eps_c=n(2**-30)),
    "plan": lambda n: qs.plan(
        n(8),
        copies=n(2),
        eps_f=n(2**-30),
        false_fail=n(2**-8),
        false_pass=(n(0), n(2**-8)),
        tilt=n(2**-8),
        max_qubits=n(4),
        scheme="skoric",
    ),
}


STUDIES["forge"] = lambda n: qs.forge(
    qs.Scheme(n(4), n(2), n(1)),
    method="per-copy",
    seed=n(1),
    shots=n(64),
    keep=n(1.0),
    device="default.mixed",
    hardware=qs.Hardware(noise=n(2**-8), trials=n(4), batch_size=n(8)),
)
STUDIES["repudiate"] = lambda n: qs.repudiate(
    qs.Scheme(n(4), n(2), n(2)),
    adversary="different",
    length=n(8),
    z_acc=n(1),
    z_rej=n(5),
    seed=n(1),
)
STUDIES["rates"] = lambda n: [
    qs.optimum_rate(qs.Scheme(n(64), n(4), n(3)), keep=n(0.5)),
    qs.Game(
        [0.0, 1.0], qml.RY, qml.adjoint(qml.RY), n(1), n(2), priors=[n(0.25), n(0.75)]
    ).digest(),
]
SLOW = ("plan", "forge", "repudiate")


@pytest.mark.parametrize(
    "study",
    [pytest.param(name, marks=pytest.mark.heavy) if name in SLOW else name for name in STUDIES],
)
def test_a_scalar_of_any_library_gives_the_same_result(study):
    plain = STUDIES[study](lambda value: value)
    for library, scalar in SCALARS.items():
        assert STUDIES[study](scalar) == plain, library


@pytest.mark.parametrize("library", SCALARS)
def test_a_flag_of_any_library(library):
    flag = SCALARS[library](True)
    assert qs.solve(PAIR, unambiguous=flag).keep == pytest.approx(0.4, abs=1e-6)
    config = {"command": "solve", "game": "trine", "unambiguous": flag}
    assert not qs.sweep(config, out="swept").failed
    with pytest.raises(qs.InputError, match="True or False"):
        qs.solve(PAIR, unambiguous=SCALARS[library](0.5))


def test_a_sweep_over_an_array_of_any_library():
    for copies in ([1, 2], jnp.arange(1, 3), qml.numpy.arange(1, 3), list(jnp.arange(1, 3))):
        result = qs.sweep({"command": "solve", "game": "trine", "T": copies}, out="swept")
    assert (result.points, result.resumed) == (2, 2)


def test_a_result_equals_its_copy_and_no_other():
    found = qs.solve(PAIR)
    assert found.effects is not None  # what has been cached is no part of it
    assert found == pickle.loads(pickle.dumps(found)) == copy.deepcopy(found) == qs.solve(PAIR)
    assert found not in (qs.solve(PAIR, seed=1), qs.solve(PAIR, copies=2), found.rate, None)
    assert found != found.model_copy(update={"arrays": found.arrays | {"dual": np.eye(2)}})


def test_a_tilt_with_a_unit(capsys):
    line = "plan --message-bits 8 -T 1 --scheme skoric --max-qubits 4 --tilt 1deg"
    assert run_json(capsys, line)["inputs"]["tilt"] == pytest.approx(math.pi / 180)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plan --message-bits 8 -T 2 --false-fail 1", ["100%", "0.49", "write 1%"]),
        ("plan --message-bits 8 -T 2 --false-pass 2", ["below 1", "write 2%"]),
        ("plan --message-bits 8 -T 2 --tilt 1grad", ["'grad'", "deg"]),
        ("plan --message-bits 8 -T 2 --tilt 100deg", ["90deg"]),
        ("forge -d 64 -S 4 --choose position -T 101", ["T is 101", "limit of 100"]),
    ],
)
def test_a_refusal_names_its_cause_and_its_limit(capsys, line, words):
    status, _, err = run(capsys, line)
    assert status == 2 and all(word in err for word in words), err
