"""Measure the package beside other tools, and write every figure of docs/benchmarks.md.

It needs the bench extra, and an otherwise idle machine. Each section's text replaces what stands
between that section's markers on the page.
"""

import argparse
import datetime
import itertools
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from importlib.metadata import distributions
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs/benchmarks.md"
CPU_TIME = "BENCHMARK_CPU_TIME"
ACCURACY = 1e-7
SKORIC = ("skoric", 24, 4, 2)
MIXED, PURE = ("random", 8, 4, 32), ("random", 64, 1, 32)
TITLES = {MIXED: "8 states of rank 4 in dimension 32", PURE: "64 pure states in dimension 32"}
OUR_SCRIPT = (
    "import sys, numpy, qsig_attack as qs;"
    "print(qs.solve(qs.Game.from_states(numpy.load(sys.argv[1]))).rate)"
)
PLANS = [  # an ordinary one, and those for the most verifiers
    ("8KiB", 100, {}),
    (1, 20_000, {}),
    (1, 20_000, {"false_fail": 0.01}),
    ("1GiB", 20_000, {}),
]
Lines = Iterator[str]


class Process(NamedTuple):
    output: str
    seconds: float
    megabytes: float


class Run(NamedTuple):
    value: float
    cold: float  # seconds from a new process to the first answer, imports and compiling included
    first: float  # the first call alone
    warm: float  # the median of the later calls
    megabytes: float


def process(*words: Any, python: str = sys.executable, cache: Any = "off") -> Process:
    """A child's peak memory starts from its parent's, so this script imports nothing large."""
    settings = {**os.environ, "QSIG_CACHE": str(cache)}
    settings.pop("JAX_COMPILATION_CACHE_DIR", None)
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, line = time.perf_counter(), [python, *map(str, words)]
        child = subprocess.Popen(line, stdout=output, stderr=errors, env=settings)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(line)} failed:\n{errors.read()}")
        return Process(
            output.read(),
            usage.ru_utime + usage.ru_stime if os.environ.get(CPU_TIME) else seconds,
            usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        )


def in_turns(*sides: tuple[Any, ...], repeats: int) -> list[Run]:
    """Sides that share one process, so that the machine's drift hits them alike."""
    done = process(HERE / "benchmark_sides.py", json.dumps([sides, repeats]))
    return [Run(*figures, done.megabytes) for figures in json.loads(done.output.splitlines()[-1])]


def run(*side: Any, repeats: int = 3) -> Run:
    return in_turns(side, repeats=repeats)[0]


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def heading(*cells: str) -> str:
    return f"{row(*cells)}\n{'|---' * len(cells)}|"


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 0.1 else f"{figure(1e3 * seconds)} ms"


def memory(measured: Run | Process) -> str:
    return f"{measured.megabytes:,.0f} MB"


def times(ratio: float) -> str:
    return f"{figure(ratio)}×"


def middle(runs: Sequence[Process]) -> Process:
    return Process("", statistics.median(p.seconds for p in runs), max(p.megabytes for p in runs))


def same_answer(expected: float, *values: float) -> None:
    if not all(abs(value - expected) <= ACCURACY for value in values):
        raise SystemExit(f"not the same answer: {expected} against {values}")


def peer() -> Lines:
    columns = [_against_scs(game) for game in TITLES]
    yield heading("", *TITLES.values())
    for title in columns[0]:
        yield row(title, *(column[title] for column in columns))


def _against_scs(game: tuple[Any, ...]) -> dict[str, str]:
    sides = [("solve", ACCURACY, *game), ("scs", "TUNED", *game), ("scs", "USUAL", *game)]
    *warm, floor = in_turns(*sides, ("floor", *game), repeats=15)
    same_answer(*(side.value for side in warm))
    fresh = [in_turns(*(("after_another", *side) for side in sides), repeats=0) for _ in range(5)]
    first = [statistics.median(one.first for one in own) for own in zip(*fresh, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        run("save_game", folder, *game, repeats=0)
        lines = [
            ("-c", OUR_SCRIPT, f"{folder}/states.npy"),
            (HERE / "benchmark_scs.py", f"{folder}/factors.npy"),
            ("-m", "qsig_attack", "solve", f"{folder}/states.npy", "--json"),
        ]
        rounds = [[process(*line) for line in lines] for _ in range(5)]
    for ours, theirs, command in rounds:
        same_answer(float(theirs.output), float(ours.output), json.loads(command.output)["rate"])
    ours, theirs, command = map(middle, zip(*rounds, strict=True))
    cells = {}
    for kind, (own, tuned, usual) in [("first call", first), ("warm", [s.warm for s in warm])]:
        cells[f"**{kind}**, `solve`"] = duration(own)
        cells[f"{kind}, SCS tuned"] = f"{duration(tuned)}, {times(tuned / own)} ours"
        cells[f"{kind}, SCS with its default settings"] = (
            f"{duration(usual)}, {times(usual / own)} ours"
        )
    return cells | {
        "the floor": f"{duration(floor.warm)}, for {floor.value:.0f} steps",
        "**whole process**, a script on `solve`": f"{duration(ours.seconds)}, {memory(ours)}",
        "whole process, the `solve` command": f"{duration(command.seconds)}, {memory(command)}",
        "whole process, a script on SCS tuned": f"{duration(theirs.seconds)}, {memory(theirs)}",
    }


def games() -> Lines:
    yield heading("game", "`solve`", "beside", "its time", "ratio", "answers differ by")
    for title, game, rival, repeats in [
        ("Škorić's (d, S, T) = (24, 4, 2)", SKORIC, "cvxpy", 3),
        ("Škorić's (20, 4, 2)", ("skoric", 20, 4, 2), "toqito", 1),
        (TITLES[MIXED], MIXED, "cvxpy", 3),
        (TITLES[PURE], PURE, "cvxpy", 1),
        ("rule out one of 8 states in dimension 8", ("exclusion", 8, 1, 8), "toqito", 3),
    ]:
        ours, theirs = run("solve", ACCURACY, *game, repeats=51), run(rival, *game, repeats=repeats)
        same_answer(ours.value, theirs.value)
        apart = f"{abs(ours.value - theirs.value):.0e}".replace("e-0", "e-")
        cells = duration(ours.warm), rival, duration(theirs.warm), times(theirs.warm / ours.warm)
        yield row(title, *cells, apart)


def hard() -> Lines:
    yield heading(
        "game", "`solve`", "cvxpy's best", "its time", "ratio", "compiled before", "ratio"
    )
    for title, game in [
        *((f"`keep=0.5`, {count} coherent states", ("coherent", count)) for count in (8, 12, 16)),
        *((f"{count} noisy copies of BB84", ("noisy", count)) for count in (8, 20)),
    ]:
        form, solver = _best_program(game)
        rivals = [("cvxpy_hard", form, solver, is_compiled, *game) for is_compiled in (False, True)]
        ours, whole, compiled = in_turns(("solve_hard", *game), *rivals, repeats=3)
        same_answer(ours.value, whole.value, compiled.value)
        cells = [(duration(own.warm), times(own.warm / ours.warm)) for own in (whole, compiled)]
        yield row(title, duration(ours.warm), f"{form}, {solver}", *cells[0], *cells[1])


def _best_program(game: tuple[Any, ...]) -> tuple[str, str]:
    """The form and the solver with which cvxpy is fastest, of those that give our answer."""
    programs = list(itertools.product(("primal", "dual"), ("SCS", "CLARABEL")))
    sides = [("cvxpy_hard", *program, False, *game) for program in programs]
    warm_up = ("cvxpy_hard", "dual", "SCS", False, "noisy", 4)
    ours, _, *tried = in_turns(("solve_hard", *game), warm_up, *sides, repeats=0)
    accurate = {
        program: own.first
        for program, own in zip(programs, tried, strict=True)
        if abs(own.value - ours.value) <= ACCURACY
    }
    if not accurate:
        raise SystemExit(f"no program gives {ours.value} for {game}: {tried}")
    return min(accurate, key=accurate.__getitem__)


def plans() -> Lines:
    """Each in a process of its own, since a second plan would find the first one's caches."""
    yield heading("message", "verifiers", "options", "time", "over the first")
    seconds = [run("plan", *own, repeats=0).first for own in PLANS]
    for (size, copies, options), own in zip(PLANS, seconds, strict=True):
        message = "1 bit" if size == 1 else size
        given = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
        yield row(message, f"{copies:,}", given, duration(own), times(own / seconds[0]))


def reach() -> Lines:
    yield heading("work", "result", "cold", "memory")
    large = run("solve", 1e-6, "random", 256, 1, 128, repeats=0)
    title = "`solve`, 256 pure states in dimension 128"
    yield row(title, "certified to 1e-6", duration(large.cold), memory(large))
    for side, point in [
        (("cvxpy", "skoric"), (32, 4, 2)),
        (("forge", "povm"), (32, 4, 2)),
        (("forge", "moment"), (128, 4, 2)),
        (("forge", "moment"), (1024, 4, 1)),
        (("forge", "covariant"), (5 * 10**9, 1000, 1000)),
    ]:
        found = run("share_of", *side, *point, repeats=0)
        name = "cvxpy" if side[0] == "cvxpy" else f"`forge --method {side[1]}`"
        title = f"{name}, m = {point[0] // point[1]:,}, S = {point[1]:,}, T = {point[2]:,}"
        yield row(title, f"share {found.value:.2%}", duration(found.cold), memory(found))


def commands() -> Lines:
    forge = ("-m", "qsig_attack", "forge", "-d", 24, "-S", 4, "-T", 2, "--json")
    with tempfile.TemporaryDirectory() as folder:
        run("save_operators", operators := f"{folder}/operators.npy", *SKORIC, repeats=0)
        script = HERE / "benchmark_solvers.py"
        rounds = [(process(*forge), process(script, operators)) for _ in range(3)]
    for ours, solver in rounds:
        same_answer(float(solver.output), json.loads(ours.output)["rate"])
    yield heading("whole process", "time", "memory")
    titles = "`forge -d 24 -S 4 -T 2`", "a cvxpy script for the same rate"
    for title, done in zip(titles, map(middle, zip(*rounds, strict=True)), strict=True):
        yield row(title, duration(done.seconds), memory(done))


def audit() -> Lines:
    yield heading("whole process", "time", "memory")
    with tempfile.TemporaryDirectory() as folder:
        for place, title in enumerate(["`audit`, first run", "the same, second run"]):
            done = process("-m", "qsig_attack", "audit", "--out", f"{folder}/{place}", cache=folder)
            yield row(title, duration(done.seconds), memory(done))


def circuits() -> Lines:
    yield heading("work", "ours", "beside", "its figure", "ratio")
    for device in ("default.qubit", "lightning.qubit"):
        sides = [("verify_wide", device, is_bare) for is_bare in (False, True)]
        ours, bare = in_turns(*sides, repeats=15)
        same_answer(15 / 16, ours.value)
        title, rival = f"20-wire verifier on {device}", "`StatePrep` and Hadamards"
        cells = duration(ours.warm), rival, duration(bare.warm)
        yield row(title, *cells, times(ours.warm / bare.warm))
        ours, bare = (run(*side, repeats=0) for side in sides)
        sizes = memory(ours), "the same", memory(bare)
        yield row("its memory", *sizes, times(ours.megabytes / bare.megabytes))
    ours, loop = run("verify_many", False, repeats=20), run("verify_many", True, repeats=1)
    same_answer(0.75, ours.value, loop.value)
    cells = duration(ours.warm), "a loop over a QNode", duration(loop.warm)
    yield row("1,024 six-wire verifications", *cells, times(loop.warm / ours.warm))
    ours, unrolled = in_turns(
        *(("variational_step", flat, 8) for flat in (False, True)), repeats=300
    )
    deep = run("variational_step", False, 80, repeats=0)
    same_answer(unrolled.value, ours.value)
    cells = duration(ours.warm), "the layers unrolled", duration(unrolled.warm)
    yield row("variational step, 8 layers on 6 wires", *cells, times(unrolled.warm / ours.warm))
    cells = duration(ours.first), "the same", duration(unrolled.first)
    yield row("compiling it", *cells, times(unrolled.first / ours.first))
    cells = duration(deep.first), "our 8 layers", duration(ours.first)
    yield row("compiling 80 layers", *cells, times(deep.first / ours.first))


def gates(python: str) -> Lines:
    yield from process(HERE / "benchmark_gates.py", python=python).output.splitlines()


def growth() -> Lines:
    yield heading("work", "time", "ratio", "memory")
    covariant, wide = ("forge", "covariant"), ("verify_wide", "lightning.qubit", False)
    for title, usual, larger, repeats in [
        (
            "covariant, d = 2²⁰ → 10·2²⁰",
            (*covariant, 2**20, 16, 100),
            (*covariant, 10 * 2**20, 16, 100),
            5,
        ),
        (
            "covariant, T = 1,000 → 10,000",
            (*covariant, 2**30, 16, 1000),
            (*covariant, 2**30, 16, 10_000),
            3,
        ),
        ("verifier, d = 2¹⁷ → 2²⁰", (*wide, 17), (*wide, 20), 9),
        (
            "`repudiate`, N = 452,121 → 4,521,210",
            ("repudiate", 452_121),
            ("repudiate", 4_521_210),
            5,
        ),
        ("`plan`, 1 MB → 10 MB", ("plan", "1MB"), ("plan", "10MB"), 0),
        ("`simulate`, 1 kB → 10 kB", ("simulate", 1000), ("simulate", 10_000), 0),
        ("`sweep` and its report, 50 → 500 points", ("sweep", 50), ("sweep", 500), 0),
    ]:
        small, large = run(*usual, repeats=repeats), run(*larger, repeats=repeats)
        cells = f"{duration(small.warm)} → {duration(large.warm)}"
        sizes = f"{memory(small)} → {memory(large)}"
        yield row(title, cells, times(large.warm / small.warm), sizes)


def origin() -> str:
    """When, how and on what a table was measured."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    installed = {package.name.lower(): package.version for package in distributions()}
    tools = ("qsig-attack", "jax", "pennylane", "numpy", "cvxpy", "scs", "toqito")
    clock = "CPU time with one thread" if os.environ.get(CPU_TIME) else "time on the clock"
    return (
        f"{datetime.date.today()}, {clock}, {os.cpu_count()} cores of "
        f"{named[1] if named else platform.machine()}. Python {platform.python_version()}, "
        f"{', '.join(f'{tool} {installed[tool]}' for tool in tools if tool in installed)}."
    )


def write(section: str, text: str) -> None:
    """Put `text` between the section's markers on the page."""
    opening, closing = f"<!-- {section} -->", f"<!-- /{section} -->"
    before, rest = PAGE.read_text(encoding="utf-8").split(opening)
    page = f"{before}{opening}\n\n{text}\n\n{closing}{rest.split(closing)[1]}"
    PAGE.write_text(page, encoding="utf-8")


def record_origin(section: str) -> None:
    """Move the section to today's line in the page's list of origins, which has each one once."""
    listed = re.findall(r"^- (`.*?`): (.*)", PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    origins = {name: text for names, text in listed for name in names.split(", ")}
    origins[f"`{section}`"] = origin()
    sections: dict[str, list[str]] = {}
    for name, text in origins.items():
        sections.setdefault(text, []).append(name)
    lines = [f"- {', '.join(names)}: {text}" for text, names in sections.items()]
    write("origins", "\n".join(lines))


SECTIONS = (peer, games, hard, plans, commands, audit, reach, circuits, growth)


def main() -> None:
    sections = {f.__name__: f for f in SECTIONS}
    sections["gates"] = lambda: gates(options.qiskit_python)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"only these, of: {', '.join(sections)}")
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is busy")
    parser.add_argument("--qiskit-python", default=sys.executable, help="one with the qiskit extra")
    options = parser.parse_args()
    if unknown := set(options.sections) - sections.keys():
        parser.error(f"no section is called {', '.join(unknown)}")
    os.environ["JAX_PLATFORMS"] = "cpu"  # the other tools have nothing else
    if options.cpu_time:
        # A thread that spins while it waits would count as work.
        os.environ |= dict.fromkeys([CPU_TIME, "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    process("-m", "compileall", "-q", HERE.parent / "qsig_attack")  # as pip did for the other tools
    for name in options.sections or sections:
        began, lines = time.perf_counter(), []
        for line in sections[name]():
            print(line, flush=True)
            lines.append(line)
        print(f"({name} took {time.perf_counter() - began:.0f} s)\n", flush=True)
        write(name, "\n".join(lines))
        record_origin(name)


if __name__ == "__main__":
    main()
