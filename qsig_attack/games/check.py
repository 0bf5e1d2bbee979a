"""Checking a stored game's measurement and certificate, from its arrays. No game file is run."""

from collections.abc import Iterator

from qsig_attack.games.judge import ROUNDING, judge, stored_space
from qsig_attack.games.solve import plain_facts
from qsig_attack.games.tables import Tables, stored_tables
from qsig_attack.results.compare import differences
from qsig_attack.results.storage import Arrays, Document


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs = saved["inputs"]
    tables = stored_tables(arrays["factors"], arrays["payoff"], arrays["priors"], inputs["copies"])
    yield from game_problems(saved, tables, arrays)
    facts = {**plain_facts(tables), "dimension": arrays["span"].shape[-1]}
    optimal = saved["upper_bound"] - saved["rate"] <= inputs["tolerance"]
    yield from differences(saved, {**facts, "optimal": optimal}, ROUNDING)


def game_problems(saved: Document, tables: Tables, arrays: Arrays) -> Iterator[str]:
    """The same for `rate`, `upper_bound` and `ceiling` alone, in any result that holds a game."""
    space, distance = stored_space(tables, arrays["span"])
    own = {name: arrays[name] for name in ("vectors", "guesses", "dual")}
    judged = judge(space, own)
    yield from differences(saved, {"rate": judged.rate}, ROUNDING)
    proved = {"upper_bound": judged.upper_bound, "ceiling": judged.ceiling}
    yield from differences(saved, proved, 1e-12 + 4 * distance)
