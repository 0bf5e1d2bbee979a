"""The forger of one Gottesman-Chuang key, found by the game engine."""

from typing import Any

from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import BoundViolationError, TooLargeError
from qsig_attack.forgery.judge import ForgeResult, share_of
from qsig_attack.games.attack import attack_game
from qsig_attack.games.judge import ROUNDING
from qsig_attack.games.search.restarts import TOLERANCE, Size, prepare
from qsig_attack.games.tables import MAX_KEYS
from qsig_attack.optimiser.options import Search
from qsig_attack.schemes.gottesman_chuang import KeyFamily

_REMEDY = "use a smaller d or T; bounds has the exact rates at every size"


def require_searchable(family: KeyFamily, search: Search) -> None:
    """Refuse, before any work, keys that are too many to list."""
    if family.log2_count > MAX_KEYS.bit_length() - 1:
        raise TooLargeError(
            f"the search lists every key, and there are over {MAX_KEYS:,}; {_REMEDY}"
        )
    count = round(2**family.log2_count)
    size = Size(count, count, min(count, family.copies + 1), 1, True)
    prepare(size, search, f"a search over {count:,} keys", _REMEDY)


def family_references(family: KeyFamily, rate: float) -> dict[str, Any]:
    """The closed forms that an attained rate is set beside."""
    share = share_of(rate, family.blind, family.optimum)
    return family.rates() | {"share": share, "exceeds_p1": None}


def family_forgery(
    family: KeyFamily, search: Search, seed: int, setup: DeviceSetup, inputs: dict[str, Any]
) -> ForgeResult:
    """The best forger from a random start, with the game's certificate."""
    require_searchable(family, search)
    game = family.position_game(with_circuits=True)
    attack = attack_game(game, search, seed, setup, TOLERANCE, f"povm {family}", family.ceiling)
    if attack.rate > family.optimum + ROUNDING:
        raise BoundViolationError(f"{attack.rate!r} is above the optimum of {family}")
    return ForgeResult(
        inputs={**family.inputs(), "keep": 1.0, **inputs, **setup.inputs()},
        method="povm",
        certificate=None,
        curve=None,
        seed=seed,
        rate=attack.rate,
        upper_bound=attack.upper_bound,
        arrays=attack.arrays,
        notes=[*attack.notes, *family.claim_notes()],
        search=attack.search,
        replay=attack.replay,
        circuit_source=attack.circuit_source,
        **family_references(family, attack.rate),
    )
