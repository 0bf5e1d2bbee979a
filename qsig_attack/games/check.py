"""Checking a stored game's measurement and certificate, from its arrays. No game file is run."""

from collections.abc import Generator, Iterator

from qsig_attack.games.attack import judged_at
from qsig_attack.games.judge import ROUNDING, stored_space
from qsig_attack.games.solve import checked_keep, plain_facts
from qsig_attack.games.tables import Tables, stored_tables
from qsig_attack.results.compare import differences
from qsig_attack.results.storage import Arrays, Document


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs = saved["inputs"]
    tables = stored_tables(arrays["factors"], arrays["payoff"], arrays["priors"], inputs["copies"])
    keep = checked_keep(inputs.get("keep", 1.0), inputs.get("unambiguous", False))
    gap = yield from game_problems(saved, tables, arrays, keep)
    facts = {**plain_facts(tables), "dimension": arrays["span"].shape[-1]}
    yield from differences(saved, {**facts, "optimal": gap <= inputs["tolerance"]}, ROUNDING)


def game_problems(
    saved: Document, tables: Tables, arrays: Arrays, keep: float | None = 1.0
) -> Generator[str, None, float]:
    """The same for the rate and the proofs, in any result that holds a game; returns their gap."""
    space, distance = stored_space(tables, arrays["span"])
    names = ["levels", "duals"] if keep and keep < 1 else ["dual"]
    judged = judged_at(space, keep, {name: arrays[name] for name in ["vectors", "guesses", *names]})
    saved = {"keep": 1.0, "keep_bound": None, "curve": None, **saved}  # as older results have them
    yield from differences(saved, {"rate": judged.rate, "keep": judged.keep}, ROUNDING)
    slack = 1e-12 + 4 * distance
    yield from differences(
        saved, {"ceiling": judged.ceiling, "keep_bound": judged.keep_bound}, slack
    )
    # A certificate's rounding is divided by the share, but hardly differs between machines.
    slack = min(slack / (keep or 1), max(slack, 1e-9))
    yield from differences(saved, {"upper_bound": judged.upper_bound}, slack)
    yield from differences(saved, {"curve": judged.curve}, 1e-8)
    if judged.keep_bound is None:
        return float(saved["upper_bound"] - saved["rate"])
    return float(saved["keep_bound"] - saved["keep"])
