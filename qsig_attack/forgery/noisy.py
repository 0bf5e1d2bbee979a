"""The forger whose copies are depolarised. No closed form is known, so her game is solved."""

from typing import Any

from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.attacks.symbol_game import noisy_states
from qsig_attack.forgery.judge import ForgeResult, reference_rates
from qsig_attack.games.attack import attack_game
from qsig_attack.games.game import Game
from qsig_attack.games.search.restarts import TOLERANCE
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import pass_table
from qsig_attack.schemes.skoric import Skoric


def noisy_game(scheme: Scheme, noise: float) -> Game:
    """The verifier's copy is perfect, so the pay-off is as without noise."""
    return Game.from_states(noisy_states(scheme, noise), pass_table(scheme), scheme.copies)


def noisy_references(scheme: Scheme, rate: float) -> dict[str, Any]:
    """The closed forms for perfect copies. The ceiling is the game's own, and no share applies."""
    references = reference_rates(scheme, 1.0, rate) | {"share": None}
    del references["ceiling"]
    return references


def noisy_forgery(
    request: Request, setup: DeviceSetup, inputs: dict[str, Any], notes: list[str]
) -> ForgeResult:
    """The best forger at `request.copy_noise`, with the game's certificate."""
    scheme = request.scheme
    game, label = noisy_game(scheme, request.copy_noise), f"povm {scheme}"
    attack = attack_game(game, request.search, request.seed, setup, TOLERANCE, label)
    return ForgeResult(
        inputs={**Skoric.of(scheme).inputs(), "keep": 1.0, **inputs, **setup.inputs()},
        method="povm",
        certificate=None,
        curve=None,
        seed=request.seed,
        rate=attack.rate,
        upper_bound=attack.upper_bound,
        arrays=attack.arrays,
        notes=[*notes, *attack.notes, *Skoric.of(scheme).claim_notes()],
        search=attack.search,
        replay=attack.replay,
        circuit_source=attack.circuit_source,
        ceiling=attack.ceiling,
        **noisy_references(scheme, attack.rate),
    )
