"""Measure the package beside other tools, and print the tables of docs/benchmarks.md.

It needs the bench extra, and about a quarter of an hour on an otherwise idle machine.
Name parts to run only those: searches, circuits, profile, growth.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import qsig_attack as qs

SIDES = Path(__file__).with_name("benchmark_sides.py")


class Run(NamedTuple):
    value: float
    cold: float  # seconds from a new process to the first answer, imports and compiling included
    first: float  # the first call alone
    warm: float  # the median of the later calls
    megabytes: float

    def __str__(self) -> str:
        return f"{self.warm:.3g} s warm, {self.cold:.3g} s cold, {self.megabytes:.0f} MB"


def run(side: str, *arguments: Any, repeats: int = 3, timeout: float = 900) -> Run:
    line = [sys.executable, str(SIDES), json.dumps([side, arguments, repeats])]
    done = subprocess.run(line, capture_output=True, text=True, timeout=timeout, check=True)
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def judged(measured: str, target: str, met: bool) -> str:
    return f"{measured} (target {target}: {'met' if met else '**missed**'})"


def speed_up(theirs: float, ours: float, target: float, what: str) -> str:
    return judged(f"{theirs / ours:.3g}× {what}", f"{target:g}×", theirs / ours >= target)


def same_answer(expected: float, *runs: Run) -> None:
    if any(abs(run.value - expected) > 1e-7 for run in runs):
        raise SystemExit(f"not the same accuracy: {expected} against {[run.value for run in runs]}")


def largest_hidden(side: tuple[str, ...], copies: int, ladder: tuple[int, ...]) -> tuple[int, str]:
    """The last m of the ladder that reaches 99 % within 60 s, cold."""
    best = (0, "none")
    for hidden in ladder:
        try:
            result = run("share_of", *side, 4 * hidden, 4, copies, repeats=0, timeout=60)
        except subprocess.TimeoutExpired:
            break
        if result.value < 0.99:
            break
        best = (
            hidden,
            f"m = {hidden}: {result.value:.2%}, {result.cold:.3g} s, {result.megabytes:.0f} MB",
        )
    return best


def compare_searches() -> None:
    ours = run("forge", "povm", 24, 4, 2, repeats=9)
    for solver, repeats in [("cvxpy", 5), ("toqito", 1)]:
        theirs = run(solver, 24, 4, 2, repeats=repeats)
        same_answer(qs.optimum_rate(qs.Scheme(24, 4, 2)), ours, theirs)
        ratios = (
            speed_up(theirs.warm, ours.warm, 300, "warm"),
            speed_up(theirs.cold, ours.cold, 15, "cold"),
        )
        row("Optimal POVM to 1e-7 at (24, 4, 2)", ours, f"{solver}: {theirs}", "; ".join(ratios))
    for copies, target, ladder, solver_ladder in [
        (1, 64, (64, 128, 256), (8, 10, 11, 12)),
        (2, 32, (32, 36), (7, 8, 9, 10)),
    ]:
        hidden, found = largest_hidden(("forge", "moment"), copies, ladder)
        theirs_found = largest_hidden(("cvxpy",), copies, solver_ladder)[1]
        verdict = judged(f"m = {hidden}", str(target), hidden >= target)
        row(f"Largest m to 99 % in 60 s, T = {copies}", found, f"cvxpy: {theirs_found}", verdict)
    ours, theirs = run("forge", "covariant", 5 * 10**9, 1000, 1000), run("cvxpy", 20, 4, 2)
    same_answer(qs.optimum_rate(qs.Scheme(5 * 10**9, 1000, 1000)), ours)
    ratios = (
        speed_up(theirs.warm, ours.warm, 1, "warm"),
        speed_up(theirs.cold, ours.cold, 1, "cold"),
    )
    row(
        "Covariant search and certificate at (5·10⁹, 1000, 1000)",
        ours,
        f"cvxpy at (20, 4, 2): {theirs}",
        "; ".join(ratios),
    )


def compare_circuits() -> None:
    for device in ("default.qubit", "lightning.qubit"):
        ours, bare = (run("verify_wide", device, is_bare, repeats=9) for is_bare in (False, True))
        same_answer(15 / 16, ours)
        time = run("alternate", "verify_wide", [device, False], [device, True], 40).value
        memory = ours.megabytes / bare.megabytes
        ratios = (
            judged(f"{time:.2g}× the time", "3×", time <= 3),
            judged(f"{memory:.2g}× the memory", "2×", memory <= 2),
        )
        row(
            f"20-wire verifier on {device}",
            ours,
            f"`StatePrep` and Hadamards: {bare}",
            "; ".join(ratios),
        )
    ours, loop = run("verify_many", False, repeats=20), run("verify_many", True, repeats=1)
    same_answer(0.75, ours, loop)
    row(
        "4,096 six-wire verifications",
        ours,
        f"a loop over a QNode: {loop}",
        speed_up(loop.warm, ours.warm, 50, "warm"),
    )
    ours, unrolled = (run("variational_step", flat, 8, repeats=200) for flat in (False, True))
    shallow, deep = (
        min(run("variational_step", False, n).first for _ in range(3)) for n in (8, 80)
    )
    same_answer(unrolled.value, ours)
    step = run("alternate", "variational_step", [False, 8], [True, 8], 1000).value
    ratios = [
        speed_up(1, step, 1, "a step"),
        speed_up(unrolled.first, ours.first, 3, "to compile"),
        judged(
            f"80 layers compile in {deep / shallow:.2g}× the time",
            "flat",
            deep < 1.5 * shallow,
        ),
    ]
    row("Variational step, 8 layers on 6 wires", ours, f"unrolled: {unrolled}", "; ".join(ratios))


def show_growth() -> None:
    heading("ten times the size", "time", "peak memory")
    for work, usual, larger, repeats in [
        (
            "covariant, d = 2²⁰ → 10·2²⁰",
            ("forge", "covariant", 2**20, 16, 100),
            ("forge", "covariant", 10 * 2**20, 16, 100),
            3,
        ),
        (
            "covariant, T = 1,000 → 10,000",
            ("forge", "covariant", 2**30, 16, 1000),
            ("forge", "covariant", 2**30, 16, 10_000),
            3,
        ),
        (
            "verifier, d = 2¹⁷ → 2²⁰ (8×)",
            ("verify_wide", "lightning.qubit", False, 17),
            ("verify_wide", "lightning.qubit", False),
            20,
        ),
        ("repudiate, N = 452,121 → 4,521,210", ("repudiate", 452_121), ("repudiate", 4_521_210), 1),
        ("plan, 1 MB → 10 MB", ("plan", "1MB"), ("plan", "10MB"), 1),
        ("simulate, 1 kB → 10 kB", ("simulate", 1000), ("simulate", 10_000), 0),
        ("sweep and report, 1,000 → 10,000 points", ("sweep", 1000), ("sweep", 10_000), 0),
    ]:
        small, large = run(*usual, repeats=repeats), run(*larger, repeats=repeats)
        times = f"{small.warm:.3g} s → {large.warm:.3g} s ({large.warm / small.warm:.2g}×)"
        row(work, times, f"{small.megabytes:.0f} MB → {large.megabytes:.0f} MB")


def show_profile() -> None:
    heading("the POVM search at (24, 4, 2)", "measured")
    for phase in ("imports", "compiling", "steps", "steps needed"):
        row(phase, f"{run('povm_phase', phase).value:.3g}" + " s" * ("steps" not in phase))


PARTS = {
    "searches": compare_searches,
    "circuits": compare_circuits,
    "profile": show_profile,
    "growth": show_growth,
}
heading("work", "qsig-attack", "beside", "ratio")
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
