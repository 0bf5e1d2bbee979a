"""A user's game as the keys of Gottesman and Chuang's scheme."""

from dataclasses import dataclass

from qsig_attack.errors import InputError
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.game import Game
from qsig_attack.games.judge import game_ceiling
from qsig_attack.games.space import joint_space
from qsig_attack.games.tables import Tables, stored_tables
from qsig_attack.games.verifier import require_verifier
from qsig_attack.results.storage import Arrays
from qsig_attack.schemes.gottesman_chuang import GottesmanChuang


@dataclass(frozen=True)
class GameKeys(GottesmanChuang):
    """The signer reveals the guess that suits her key best. No attack is searched for.

    `notes` belong in the result of whatever uses these keys.
    """

    guesses: int
    honest: float
    bound: float
    notes: tuple[str, ...] = ()

    keys = "game"

    @classmethod
    def of(cls, tables: Tables, leaked: Tables | None = None) -> "GameKeys":
        """`tables` has the verifiers' copies. The forger may take any of them as `leaked`."""
        honest = float(tables.priors @ tables.payoff.max(axis=1))
        sizes = 2**tables.qubits, tables.copies, tables.payoff.shape[1]
        bound, notes = game_ceiling(tables), tables.rounding_notes()
        if leaked is not None:
            bound = max(bound, game_ceiling(leaked), *_mixed_ceilings(tables, leaked))
            notes += [*leaked.rounding_notes(), _LEAK]
        return cls(*sizes, honest, bound, tuple(dict.fromkeys(notes)))

    @property
    def flaw(self) -> float:
        return max(1 - self.honest, 0.0)

    @property
    def revealed(self) -> int:
        return (self.guesses - 1).bit_length()

    @property
    def optimum(self) -> float:
        return self.bound

    @property
    def ceiling(self) -> float:
        return self.bound


_LEAK = (
    "The verifiers hold what prepare makes, and may help the forger. So she may take each of her "
    "copies as prepare or as leak makes it, whichever serves her better."
)


def game_keys(game: Game, copies: int) -> tuple[GameKeys, Arrays]:
    """The keys when `copies` verifiers may all help the forger, and what `check` needs of them."""
    if game.copies > copies:
        raise InputError(
            f"the game's forger holds {game.copies} copies, and this plan is for {copies}; "
            f"give copies={game.copies}"
        )
    game = game.with_copies(copies)
    tables = game.without_leak().tables
    if game.steps is None:
        require_verifier(tables)
    arrays = {name: getattr(tables, name) for name in ("factors", "payoff", "priors")}
    held = game.tables
    if held.factors.shape == tables.factors.shape and (held.factors == tables.factors).all():
        return GameKeys.of(tables), arrays
    return GameKeys.of(tables, held), arrays | {"leaked": held.factors}


def stored_game_keys(arrays: Arrays, copies: int) -> GameKeys:
    """The keys again, from the arrays that `game_keys` gave."""
    names = ["factors", "leaked"] if "leaked" in arrays else ["factors"]
    rest = arrays["payoff"], arrays["priors"], copies
    return GameKeys.of(*(stored_tables(arrays[name], *rest) for name in names))


def _mixed_ceilings(tables: Tables, leaked: Tables) -> list[float]:
    """Two kinds of copy may tell more together than either does alone."""
    spaces = (
        joint_space(tables._replace(copies=tables.copies - count), leaked._replace(copies=count))
        for count in range(1, tables.copies)
    )
    return [ceiling_and_sharpness(space)[0] for space in spaces]
