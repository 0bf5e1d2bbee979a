"""Whatever has labels is matched by them, or refused."""

from collections import deque, namedtuple

import numpy as np
import pennylane as qml
import pytest
from sample_games import random_states, whole_states

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.tables import densities

pd = pytest.importorskip("pandas")

NAMES, OTHER = ["a", "b", "c"], ["c", "a", "b"]
KETS = random_states(np.random.default_rng(0), 3, 2)
PAYOFF, PRIORS = np.random.default_rng(1).uniform(size=(3, 3)), np.array([0.5, 0.3, 0.2])
STATES = pd.DataFrame(KETS, NAMES, ["H", "V"])
TABLE, SERIES = pd.DataFrame(PAYOFF, NAMES, NAMES), pd.Series(PRIORS, NAMES)


class LikeXarray:
    """What we use of a DataArray."""

    def __init__(self, values, **coords):
        self.values, self.coords = np.asarray(values), coords
        self.dims, self.shape = tuple(coords), self.values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    @property
    def T(self):
        return LikeXarray(self.values.T, **dict(reversed(self.coords.items())))


def as_xarray(table, *dims):
    return LikeXarray(table, **dict(zip(dims, table.axes, strict=True)))


def as_tuple(series):
    return namedtuple("Named", series.index)(*series)


def xarray_row(name):
    row = as_xarray(MIXED.loc[name], "guess")
    row.coords["key"] = name
    return row


MIXED = TABLE.loc[OTHER, NAMES[::-1]]
MATRICES = [pd.DataFrame(matrix, ["H", "V"], ["H", "V"]) for matrix in whole_states(KETS)]
FORMS = {
    "states": [
        dict(zip(NAMES, KETS, strict=True)),
        pd.Series(list(KETS), NAMES),
        as_tuple(pd.Series(list(KETS), NAMES)),
        [STATES.loc[name] for name in NAMES],
        [STATES.loc[[name]] for name in NAMES],
        {"a": STATES.loc["a"], "b": as_tuple(STATES.loc["b"][::-1]), "c": STATES.loc["c"]},
        STATES.rename_axis("key").T,
        as_xarray(STATES, "key", "mode").T,
        {"a": STATES.loc["a"], "b": STATES.loc["b"][::-1], "c": dict(STATES.loc["c"][::-1])},
        {"a": MATRICES[0], "b": MATRICES[1].iloc[::-1], "c": MATRICES[2].iloc[::-1, ::-1]},
    ],
    "payoff": [
        MIXED,
        MIXED.to_dict("index"),
        {name: MIXED.loc[name] for name in OTHER},
        [MIXED.loc[name] for name in NAMES],
        [MIXED.loc[name] for name in OTHER],
        deque(MIXED.loc[name] for name in OTHER),
        [MIXED.loc[name].rename("rate") for name in NAMES],
        [as_tuple(MIXED.loc[name]) for name in NAMES],
        namedtuple("Rows", OTHER)(*(MIXED.loc[name] for name in OTHER)),
        [xarray_row(name) for name in OTHER],
        MIXED.rename_axis(index="key", columns="guess").T,
        as_xarray(MIXED, "key", "guess"),
        as_xarray(MIXED, "sent", "guess").T,
    ],
    "priors": [
        SERIES[OTHER],
        SERIES[OTHER].to_frame(),
        SERIES[OTHER].to_frame().T,
        as_xarray(SERIES[OTHER], "key"),
        pd.Series(PRIORS),
        as_tuple(SERIES[OTHER]),
        [SERIES[OTHER]],
        [dict(SERIES[OTHER])],
        [SERIES.to_frame().loc[name].rename(name).reset_index(drop=True) for name in OTHER],
    ],
}


@pytest.mark.parametrize("given", [{name: form} for name in FORMS for form in FORMS[name]])
def test_labels_in_another_order_give_the_same_game(given):
    tables = Game.from_states(
        **{"states": STATES, "payoff": TABLE, "priors": SERIES} | given
    ).tables
    assert densities(tables.factors) == pytest.approx(whole_states(KETS))
    assert tables.payoff == pytest.approx(PAYOFF) and tables.priors == pytest.approx(PRIORS)


def test_counts_by_number_are_matched_with_a_list_of_states():
    priors = pd.Series([2, 2, 2, 0, 0, 1]).value_counts(normalize=True)
    assert Game.from_states(KETS, priors=priors).tables.priors == pytest.approx([1 / 3, 1 / 6, 0.5])


def test_the_keys_of_circuits_are_labels_or_share_an_index():
    angles = pd.Series([0.0, 1.0, 2.5], NAMES)
    by_angle = pd.Series(PRIORS, angles.to_numpy())[::-1]
    for keys, priors in [(angles, SERIES[OTHER]), (angles, by_angle), (list(angles), by_angle)]:
        game = Game(keys, qml.RY, qml.adjoint(qml.RY), priors=priors)
        assert game.tables.priors == pytest.approx(PRIORS)
    rows = [angles.to_frame("angle").loc[name] for name in NAMES]
    game = Game(
        rows, lambda row, wires: qml.RY(row.angle, wires), lambda *_: None, priors=SERIES[OTHER]
    )
    assert game.tables.priors == pytest.approx(PRIORS)
    with pytest.raises(qs.InputError, match="no order"):
        Game(set(angles), qml.RY, qml.adjoint(qml.RY), priors=PRIORS)


def test_overlaps_and_amplitudes_with_labels():
    gram = pd.DataFrame(KETS.conj() @ KETS.T, NAMES, NAMES)
    game = Game.from_overlaps(gram[OTHER], MIXED, priors=SERIES[OTHER])
    assert game.digest() == Game.from_overlaps(gram.to_numpy(), PAYOFF, priors=PRIORS).digest()
    rows = [gram.loc[name, OTHER] for name in NAMES]
    assert Game.from_overlaps(rows, MIXED, priors=SERIES[OTHER]).digest() == game.digest()
    pulses = {"a": {"early": 1, "late": 0}, "b": {"late": 1, "early": 0}}
    plain = Game.from_coherent_states(np.eye(2))
    assert Game.from_coherent_states(pulses).digest() == plain.digest()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"states": KETS, "priors": SERIES}, "other keys"),
        ({"states": KETS, "payoff": TABLE}, "other keys"),
        ({"priors": pd.Series(PRIORS, ["a", "b", "b"])}, "each label once"),
        ({"priors": namedtuple("Named", "x y z")(*PRIORS)}, "other keys"),
        ({"priors": [SERIES[[name]] for name in OTHER]}, "labels inside"),
        ({"states": [[row for _, row in own.iterrows()] for own in MATRICES]}, "labels inside"),
        ({"payoff": [TABLE.loc[name] for name in "aab"]}, "bring the names"),
        ({"payoff": [TABLE.rename_axis("key")[name] for name in NAMES]}, "could be its columns"),
        ({"payoff": list(TABLE.itertuples())}, "their index"),
        ({"priors": set(PRIORS)}, "no order"),
        ({"priors": np.ma.masked_equal(PRIORS, 0.2)}, "masked"),
        ({"payoff": MIXED.reset_index(drop=True)}, "label its rows"),
        ({"payoff": [TABLE.loc["a"].rename(None), *PAYOFF[1:]]}, "all or none"),
        ({"states": pd.DataFrame({"a": [0.6, 0.8], "b": [0.8, 0.6]})}, "could be the states"),
        ({"states": [STATES.loc["a"], pd.Series([1, 0], ["D", "A"])]}, "other basis states"),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(given, cause):
    with pytest.raises(qs.InputError, match=cause):
        Game.from_states(**{"states": STATES} | given)
