"""Files as MATLAB's users save them, and small files that unpack to large ones."""

import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from sample_games import random_states, whole_states
from scipy import io, sparse

import qsig_attack as qs
from qsig_attack.games.source import load_game
from qsig_attack.games.tables import densities

KETS = random_states(np.random.default_rng(0), 4, 3)
PAYOFF, PRIORS = np.random.default_rng(1).uniform(size=(4, 4)), np.array([0.4, 0.3, 0.2, 0.1])
REST = {"payoff": PAYOFF, "priors": PRIORS}


def cells(values, shape=(1, 4)):
    array = np.empty(len(values), object)
    for place, value in enumerate(values):
        array[place] = value
    return array.reshape(shape, order="F")


def structs(shape=(1, 4), **fields):
    array = np.empty(shape, [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(values, shape)
    return array


def by_name(values, order="abcd"):
    return {name: values["abcd".index(name)] for name in order}


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"states": KETS.T[:, None, :], **REST},
        {"states": KETS.T[None], **REST},
        {"states": KETS[:, None, :], **REST},
        {"states": KETS.T.reshape(3, 1, 2, 2, order="F"), **REST},
        {"states": whole_states(KETS).transpose(1, 2, 0).reshape(3, 3, 2, 2, order="F"), **REST},
        {"states": cells(KETS[..., None], (2, 2)), **REST},
        {"states": cells(KETS, (2, 2)), "payoff": PAYOFF, "priors": PRIORS.reshape(2, 2).T},
        {"states": cells([sparse.csc_array(ket[:, None]) for ket in KETS]), **REST},
        {"states": KETS, "payoff": cells(PAYOFF), "priors": cells(PRIORS)},
        {"states": structs(ket=KETS), **REST},
        {"states": structs((2, 2), name="abcd", vector=KETS), **REST},
        {"keys": structs(prior=PRIORS, rho=whole_states(KETS), payoff=PAYOFF, name="abcd")},
        {
            "states": structs(name="abcd", state=KETS, basis="zzxx"),
            "priors": structs(Name="dcba", prior=PRIORS[::-1]),
            "payoff": structs(label="dcba", row=PAYOFF[::-1]),
        },
        {
            "states": structs(basis="zzxx", bit="0101", state=KETS),
            "priors": structs(bit="1010", basis="xxzz", prior=PRIORS[::-1]),
            "payoff": PAYOFF,
        },
        {"states": structs(name="abcd", ket=KETS), **REST, "priors": by_name(PRIORS, "dbca")},
        {"game": {"states": KETS, **REST, "copies": 1}},
        {
            "states": by_name(KETS),
            "priors": by_name(PRIORS, "dbca"),
            "payoff": by_name([by_name(row, "cdab") for row in PAYOFF], "badc"),
        },
    ],
)
def test_every_layout_gives_the_same_game(variables, is_compressed):
    io.savemat("game.mat", variables, do_compression=is_compressed)
    tables = load_game("game.mat").tables
    assert densities(tables.factors) == pytest.approx(whole_states(KETS))
    assert tables.payoff == pytest.approx(PAYOFF) and tables.priors == pytest.approx(PRIORS)


def test_pages_of_kets_whose_transposes_are_states_too():
    kets = np.sqrt([[0.7, 0.3, 0], [0.2, 0.3, 0.5], [0.1, 0.4, 0.5]])
    io.savemat("pages.mat", {"states": kets.T[:, None, :]})
    assert qs.solve("pages.mat").rate == pytest.approx(0.630802, abs=1e-6)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"keys": structs(left=KETS, right=KETS)}, "fields left, right"),
        ({"keys": structs(state=KETS, prior=PRIORS), "priors": PRIORS}, "priors twice"),
        ({"states": KETS, "priors": structs(name="dcba", prior=PRIORS)}, "other keys"),
        (
            {"states": structs(basis="zzxx", ket=KETS), "priors": structs(basis="xxzz", p=PRIORS)},
            "differ in their field basis",
        ),
        ({"states": by_name(KETS), "priors": {"x": 1.0}}, "other keys"),
    ],
)
def test_what_is_unclear_is_refused(variables, cause):
    io.savemat("game.mat", variables)
    with pytest.raises(qs.InputError, match=cause):
        load_game("game.mat")


@pytest.fixture(params=["game.npz", "game.mat"])
def saved(request):
    def save(**arrays):
        if request.param == "game.npz":
            np.savez(request.param, **arrays)
        else:
            io.savemat(request.param, arrays)
        return request.param

    return save


def helstrom(overlap):
    return (1 + (1 - overlap**2) ** 0.5) / 2


PAIR = [[0.6, 0.8], [0.8, 0.6]]


@pytest.mark.parametrize(
    ("arrays", "overlap"),
    [
        ({"amplitudes": [[1], [-1]]}, np.exp(-2)),
        ({"amplitudes": [1, -1], "copies": 2}, np.exp(-4)),
        ({"Alpha": [0.6, -0.8]}, np.exp(-0.98)),
        ({"coherent_amplitudes": PAIR}, np.exp(-0.04)),
        ({"overlaps": [[1, 0.6], [0.6, 1]], "priors": [0.5, 0.5]}, 0.6),
        ({"gram": [[1, 0.01], [0.01, 1]]}, 0.01),
    ],
)
def test_a_file_of_amplitudes_or_overlaps(saved, arrays, overlap):
    assert qs.solve(saved(**arrays)).rate == pytest.approx(helstrom(overlap), abs=1e-7)


@pytest.mark.parametrize(
    "variables",
    [
        {"game": {"amplitudes": [1, -1], "priors": []}},
        {"amplitudes": {"zero": 1, "one": -1}},
        {"pulses": structs((1, 2), name="ab", amplitude=[1, -1], prior=[0.5, 0.5])},
    ],
)
def test_amplitudes_in_structs(variables):
    io.savemat("game.mat", variables)
    assert qs.solve("game.mat").rate == pytest.approx(helstrom(np.exp(-2)), abs=1e-7)


@pytest.mark.parametrize("name", ["amplitudes", "overlaps"])
def test_lone_state_vectors_load_under_any_name_as_they_were_released(saved, name):
    with pytest.warns(UserWarning, match="read as state vectors"):
        assert qs.solve(saved(**{name: PAIR})).rate == pytest.approx(helstrom(0.96), abs=1e-7)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"amplitudes": [[1, 0], [1, 1]]}, "state vectors or the amplitudes"),
        ({"amplitudes": [[0.6, 0.8], [-0.6, -0.8]]}, "state vectors or the amplitudes"),
        ({"amplitudes": PAIR, "copies": 2}, "state vectors or the amplitudes"),
        ({"pulses": [[1], [-1]]}, "state vectors or the amplitudes"),
        ({"amplitudes": [1, -1], "states": PAIR}, "keep one"),
        ({"overlaps": [[1, 0.6], [0.5, 1]]}, "not Hermitian"),
        ({"states": PAIR, "payoff": "projector"}, "unknown pay-off 'projector'"),
    ],
)
def test_an_array_of_unclear_meaning_is_refused(saved, arrays, cause):
    with pytest.raises(qs.InputError, match=cause):
        load_game(saved(**arrays))


def test_a_projection_named_in_a_file(saved):
    game = load_game(saved(states=PAIR, payoff="projection"))
    assert game.tables.payoff[0] == pytest.approx([1, 0.96**2])


def matrix(array_class, shape, content):
    flags, dims = struct.pack("<4I", 6, 8, array_class, 0), struct.pack("<4I", 5, 8, *shape)
    body = flags + dims + struct.pack("<HH4s", 1, 3, b"psi") + content
    return struct.pack("<II", 14, len(body)) + body


def empty_cells(count):
    return matrix(1, (1, count), struct.pack("<II", 14, 0) * count)


@pytest.mark.parametrize(
    "variable",
    [
        lambda: empty_cells(10**6),
        lambda: matrix(1, (1, 1), empty_cells(10**6)),
        lambda: matrix(1, (1, 200), empty_cells(5000) * 200),
        lambda: matrix(1, (1, 1), matrix(6, (8000, 10**6), b"")),
        lambda: matrix(6, (10**7, 2), b""),
        lambda: matrix(6, (2, 2), struct.pack("<II", 9, 2**31)),
    ],
)
def test_a_mat_file_past_the_limits_is_refused_before_it_is_unpacked(variable):
    packed = zlib.compress(variable(), 1)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    Path("game.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    assert peak_of_refusal("game.mat", "limit|longer than its shape") < 2**21


@pytest.mark.parametrize(
    ("name", "shape", "kind"),
    [
        ("states", (10**7, 2), "<f8"),
        ("states", (2, 10**7), "<f8"),
        ("states", (8000, 10**5), "|i1"),
        ("states", (2, 2), "|S2000000000"),
        ("payoff", (2, 10**6), "<f8"),
        ("priors", (10**6,), "<f8"),
    ],
)
def test_an_npz_file_past_the_limits_is_refused_from_its_headers(name, shape, kind):
    with zipfile.ZipFile("game.npz", "w") as archive, archive.open(f"{name}.npy", "w") as file:
        header = {"descr": kind, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    assert peak_of_refusal("game.npz", "limit") < 2**21


def peak_of_refusal(file, cause):
    tracemalloc.start()
    try:
        with pytest.raises(qs.InputError, match=cause):
            load_game(file)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
