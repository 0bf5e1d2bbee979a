"""Every device that starts in this process gives the exact rates, within their intervals."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from stand_ins import Awkward, covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner

NAMED = [
    "default.qubit",
    "lightning.qubit",
    "default.mixed",
    "qiskit.aer",
    "qiskit.basicsim",
    "FakeGuadalupeV2",
    "cirq.simulator",
    pytest.param("cirq.mixedsimulator", marks=pytest.mark.heavy),
    pytest.param("braket.local.qubit", marks=pytest.mark.heavy),
]
EVERY = [*NAMED, "IBM account", "awkward", "awkward counts"]


@pytest.fixture
def on(request):
    """The keywords that send a study to a device. A fake backend has its noise turned off."""

    def keywords(name, **hardware):
        device = name
        if name == "IBM account":
            device = request.getfixturevalue("ibm").DEVICE
        elif name.startswith("awkward"):
            device = Awkward(counts=name.endswith("counts"))
        elif name.startswith("Fake"):
            from qiskit_aer.noise import NoiseModel

            hardware["device_options"] = {"simulator": {"noise_model": NoiseModel()}}
        return {"device": device, "hardware": Hardware(**hardware)}

    return keywords


def agrees(replay, rate, width):
    return covers(replay, rate) and replay.interval[1] - replay.interval[0] < width


@pytest.mark.parametrize("name", EVERY)
def test_forgery(on, name):
    result = qs.forge(Scheme(8, 4, 3), method="per-copy", shots=2400, **on(name, trials=24))
    assert agrees(result.replay, result.rate, 0.1) and not covers(result.replay, result.blind)


@pytest.mark.heavy
@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("verifier", ["sifting", "on-arrival"])
def test_forgery_at_the_other_verifiers(on, name, verifier):
    options = {"method": "per-copy", "verifier": verifier, "shots": 4800}
    result = qs.forge(Scheme(8, 4, 1), **options, **on(name, trials=96))
    assert agrees(result.replay, result.rate, 0.1) and not covers(result.replay, 1)


@pytest.mark.parametrize("name", EVERY)
def test_repudiation(on, name):
    thresholds = {"length": 4, "z_acc": 1, "z_rej": 3}
    result = qs.repudiate(Scheme(4, 4, 3), shots=1000, **thresholds, **on(name))
    assert agrees(result.replay, 1 - 2 * (11 / 16) ** 3 + (6 / 16) ** 3, 0.09)


@pytest.mark.parametrize("name", EVERY)
def test_calibration(on, name):
    result = qs.calibrate(Scheme(8, 4, 1), shots=4000, **on(name, trials=10))
    assert agrees(result.replay, 0.75, 0.07)


def signed(keywords, forge=None, **options):
    """A short key's result, and the positions that the tampering and the forgery must change."""
    Path("true").write_bytes(b"a")
    Path("other").write_bytes(b"b")
    options |= {"eps_c": 0.4, "eps_f": 0.4, "eps_r": 0.4, "seed": 0}
    true, *others = map(qs.make_keys(1, **options).parameters.codeword, (b"a", b"`", b"b"))
    result = qs.simulate("true", forge=forge, **options, **keywords)
    return result, *((true != other).sum() for other in others)


def fail_at(tallies, *groups):
    """Each verifier alone is held to groups of (positions, chance): sorted shots favour one."""
    positions, chances = np.transpose(groups)
    spread = np.sqrt(positions @ (chances * (1 - chances)))
    return abs(np.array(tallies) - positions @ chances).max() <= 4 * spread


def skorics_tallies_agree(keywords, copies, max_qubits):
    result, flipped, forged = signed(keywords, "other", copies=copies, max_qubits=max_qubits)
    key, tallies = result.key, result.tallies
    exact = qs.forge(Scheme(key.d, key.S, copies), method="per-copy")
    honest = 1 / key.S
    return [
        fail_at(tallies["honest"], (key.N, honest)),
        fail_at(tallies["tampered"], (key.N - flipped, honest), (flipped, 1 - 1 / key.d)),
        fail_at(tallies["forged"], (key.N - forged, honest), (forged, 1 - exact.rate)),
    ]


def heavy_but(*quick):
    """Every device, with only these in the default run."""
    names = [getattr(entry, "values", [entry])[0] for entry in EVERY]
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.heavy) for name in names]


@pytest.mark.parametrize("name", heavy_but("default.qubit", "IBM account"))
def test_skorics_protocol(on, name):
    assert all(skorics_tallies_agree(on(name), copies=1, max_qubits=3))


# A second verifier makes the key six times as long, which is too slow for most plugins.
@pytest.mark.heavy
@pytest.mark.parametrize("name", ["IBM account", "awkward"])
def test_skorics_protocol_with_two_verifiers_on_a_device_that_sorts_its_shots(on, name):
    assert all(skorics_tallies_agree(on(name), copies=2, max_qubits=4))


@pytest.mark.parametrize("name", EVERY)
def test_gottesman_chuangs_protocol(on, name):
    result, flipped, _ = signed(on(name), copies=2, max_qubits=2, scheme="gottesman-chuang")
    assert result.tallies["honest"] == [0, 0]
    assert fail_at(result.tallies["tampered"], (flipped, 1 - 1 / result.key.d))


def coins(name, seed, on):
    """Readings of three like circuits, from each of two jobs. Wire 2 is 1, and is read first."""
    circuit = record(lambda: (qml.RY(np.full(3, np.pi / 2), 0), qml.X(2)), [2, 0])
    runner = Runner(shots=400, seed=seed, **on(name))
    return np.vstack([runner.sample(circuit, 400) for _ in range(2)])


@pytest.mark.parametrize("name", EVERY)
def test_readings_are_independent_along_a_row_between_rows_and_between_jobs(on, name):
    readings = coins(name, 0, on)
    assert readings.shape == (6, 400) and set(readings.flat) == {0b10, 0b11}
    series = np.vstack([readings, np.roll(readings, 1, axis=1), np.arange(400)])
    assert abs(np.corrcoef(series) - np.eye(13)).max() < 4 / np.sqrt(400)
    # Shuffling would hide a simulator that starts from one seed each time. Its counts do not.
    heads = (readings & 1).sum(axis=1).reshape(2, 3)
    assert (heads[0] != heads[1]).any() and np.ptp(heads, axis=1).all()


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.heavy) if n == "FakeGuadalupeV2" else n for n in NAMED],
)
def test_the_seed_decides_the_readings(on, name):
    first, again, other = (coins(name, seed, on) for seed in (1, 1, 2))
    assert (first == again).all() and (first.sum(axis=1) != other.sum(axis=1)).any()
