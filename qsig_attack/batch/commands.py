"""Each command, declared once. The command line, sweeps, audits and `check` all read this."""

import inspect
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from qsig_attack.batch.options import GROUPS, Option, Values, flag, options_of
from qsig_attack.defences.interface import defence_named
from qsig_attack.errors import InputError
from qsig_attack.forgery import check as forgery_check
from qsig_attack.forgery.forge import forge
from qsig_attack.games import check as game_check
from qsig_attack.games.built_in import BUILT_IN
from qsig_attack.games.solve import solve
from qsig_attack.planning import check as plan_check
from qsig_attack.planning.closed_forms import bounds
from qsig_attack.planning.plan import plan
from qsig_attack.probing.calibrate import calibrate
from qsig_attack.repudiation import check as repudiation_check
from qsig_attack.repudiation.repudiate import repudiate
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import AttackResult, Result
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import DEFAULT_SCHEME, scheme_class
from qsig_attack.schemes.interface import Sizes
from qsig_attack.signing.simulate import simulate


@dataclass(frozen=True)
class Command:
    """A public function as a command. Its name, options and result are read off its signature.

    Attributes:
        help: Its first line describes the command in the list of all.
        argument: The parameter that the command line gives without a flag.
        problems: Evaluates a stored result again, and says what is wrong with it.
        cautions: What `check` tells of a stored result even though it holds.
        can_sweep: Whether a sweep's config may name it.
        at_one_size: Whether it needs all the sizes of one scheme.
        forwards: Flags that it hands on to other commands.
        default_out: Where the command line saves its result unasked.
        has_report: Whether a result comes with a page or a figure.
    """

    function: Callable[..., Any]
    help: str
    argument: str | None = None
    problems: Callable[[Document, Arrays], Iterable[str]] | None = None
    cautions: Callable[[Document], Iterable[Note]] = lambda saved: ()
    can_sweep: bool = False
    at_one_size: bool = False
    forwards: tuple[str, ...] = ()
    default_out: str | None = None
    has_report: Callable[[Any], bool] = lambda result: False

    @property
    def name(self) -> str:
        """Its name on the command line, in a config and in a result."""
        return self.function.__name__

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The parameters of the function, by name."""
        return inspect.signature(self.function).parameters

    @cached_property
    def options(self) -> dict[str, Option]:
        """What flags and configs can set."""
        return options_of(self.function)

    @property
    def result(self) -> type[Result]:
        """The class of what it returns."""
        return inspect.signature(self.function, eval_str=True).return_annotation

    @property
    def is_attack(self) -> bool:
        """Whether its result holds an attack, and so has circuits."""
        return issubclass(self.result, AttackResult)

    @property
    def runs_on_device(self) -> bool:
        """Whether it sends circuits, which a dry run can count."""
        return "hardware" in self.parameters

    @property
    def keeps_folder(self) -> bool:
        """Whether it saves its work as it goes, so that it can resume."""
        return "out" in self.parameters

    def applicable(self, values: Values) -> Values:
        """`values` without the sizes that only another scheme has."""
        if not self.at_one_size:
            return values
        scheme = scheme_class(values.get("scheme", DEFAULT_SCHEME))
        foreign_sizes = set(Sizes._fields) - set(scheme.takes)
        return {name: value for name, value in values.items() if name not in foreign_sizes}

    def require_options(self, values: Values) -> None:
        """Refuse a call that lacks a required option."""
        required = [name for name, option in self.options.items() if option.is_required]
        if self.at_one_size and "calibration" not in values:
            required += scheme_class(values.get("scheme", DEFAULT_SCHEME)).needs
        missing = [name for name in required if name in self.options and name not in values]
        if missing:
            raise InputError(
                f"{self.name} needs {' and '.join(missing)}; give {', '.join(map(flag, missing))}"
            )

    def keywords(self, values: Values) -> dict[str, Any]:
        """The function's keyword arguments, from those of the flat `values` that it takes."""
        self.require_options(values)
        keywords = _picked(values, self.forwards)
        for name in self.parameters:
            if group := GROUPS.get(name):
                keywords[name] = group(**_picked(values, [field.name for field in fields(group)]))
            elif name in values:
                keywords[name] = values[name]
        return keywords


def _picked(values: Values, names: Iterable[str]) -> Values:
    return {name: values[name] for name in names if name in values}


def _undefended(saved: Document) -> Iterable[Note]:
    """A warning if a stored plan has no defence against repudiation."""
    if not defence_named(saved["defence"]).is_safe(saved["inputs"]["copies"]):
        yield Note(
            "A plan with no defence holds only for a signer who sends product states, and an "
            "entangled one breaks it. Run plan again for a key that is safe against every signer.",
            NoteKind.WARNING,
        )


BOUNDS = Command(
    bounds,
    "Evaluate the paper's bounds and the exact rates.",
    problems=plan_check.bounds_problems,
    can_sweep=True,
    at_one_size=True,
)
FORGE = Command(
    forge,
    "Search for the POVM that best forges one position, and set it beside p1.",
    problems=forgery_check.problems,
    can_sweep=True,
    at_one_size=True,
    has_report=lambda result: bool(result.curve),
)
SOLVE = Command(
    solve,
    "Find the best forger in your own game, and prove that none does better.\n\n"
    "GAME is a .py file that defines `game`, an .npz, .npy or .mat file, or one of "
    f"{', '.join(BUILT_IN)}. A .py file is run as code, so give only one that you trust.",
    argument="game",
    problems=game_check.problems,
    can_sweep=True,
    has_report=lambda result: bool(result.curve),
)
REPUDIATE = Command(
    repudiate,
    "Search for the signer who best repudiates, and set her beside Lemma 5.5.",
    problems=repudiation_check.problems,
    can_sweep=True,
    at_one_size=True,
)
PLAN = Command(
    plan,
    "Find the smallest key of either scheme that is proved safe.",
    problems=plan_check.problems,
    cautions=_undefended,
    can_sweep=True,
)
SIMULATE = Command(
    simulate, "Sign a file and verify it through circuits; then forge, or cheat.", argument="file"
)
CALIBRATE = Command(calibrate, "Measure the three ranges of a verifier's device, for plan.")

# The commands that make one result. Those that work on many stand above them, in cli/commands.py.
STUDIES = {
    command.name: command
    for command in (BOUNDS, FORGE, SOLVE, REPUDIATE, PLAN, SIMULATE, CALIBRATE)
}
# An option is written alike in every command. Here it has the help of the first that takes it.
OPTIONS = dict(ChainMap(*(command.options for command in STUDIES.values())))


def parsed(values: Mapping[str, Any], options: Mapping[str, Option] = OPTIONS) -> Values:
    """Each value as its option's parser reads it. None stands for an option that is left out."""
    return {
        name: options[name].syntax.parse(name.replace("_", "-"), value)
        for name, value in values.items()
        if value is not None
    }
