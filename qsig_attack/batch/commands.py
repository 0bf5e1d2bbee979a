"""Each command, declared once. The command line, sweeps, audits and `check` all read this."""

import inspect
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
        """The function's own."""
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

    def fitting(self, values: Values) -> Values:
        """The options without those that only another scheme has."""
        if not self.at_one_size:
            return values
        idle = {*Sizes._fields} - {*scheme_class(values.get("scheme", DEFAULT_SCHEME)).takes}
        return {name: value for name, value in values.items() if name not in idle}

    def require_options(self, values: Values) -> None:
        """Refuse a call that lacks a required option."""
        required = [name for name, p in self.parameters.items() if p.default is p.empty]
        if self.at_one_size and "calibration" not in values:
            required += scheme_class(values.get("scheme", DEFAULT_SCHEME)).needs
        if missing := [name for name in required if name in self.options and name not in values]:
            raise InputError(
                f"{self.name} needs {' and '.join(missing)}; give {', '.join(map(flag, missing))}"
            )

    def keywords(self, values: Values) -> dict[str, Any]:
        """The function's keyword arguments, from those of the flat `values` that it takes."""
        self.require_options(values)
        keywords = {name: values[name] for name in self.forwards if name in values}
        for name in self.parameters:
            if group := GROUPS.get(name):
                own = (field.name for field in fields(group))
                keywords[name] = group(**{key: values[key] for key in own if key in values})
            elif name in values:
                keywords[name] = values[name]
        return keywords


def _undefended(saved: Document) -> Iterable[Note]:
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
    "Search for the best forgery of one position.",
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
    "Search for the signer who best makes the verifiers disagree.",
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
OPTIONS = {name: option for own in STUDIES.values() for name, option in own.options.items()}


def parsed(values: Mapping[str, Any], options: Mapping[str, Option] = OPTIONS) -> Values:
    """Options as numbers and words, without those left out."""
    given = {name: value for name, value in values.items() if value is not None}
    return {name: options[name].parse(name.replace("_", "-"), v) for name, v in given.items()}
