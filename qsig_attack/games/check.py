"""Checking a stored game's measurement and certificate, from its arrays. No game file is run."""

from collections.abc import Generator, Iterator

from qsig_attack.games.attack import judged_at
from qsig_attack.games.judge import ROUNDING, stored_space
from qsig_attack.games.keep import CERTIFICATES
from qsig_attack.games.keep_bound import lines_of, proved_at
from qsig_attack.games.solve import checked_keep, plain_facts
from qsig_attack.games.tables import Tables, stored_tables
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.storage import Arrays, Document

_RELATIVE_SINCE = 4  # the first format whose proofs and `optimal` are relative to small figures
_OTHER_MACHINE = 1e-12  # by how much its rounding may move a proved rate
_CURVE_SLACK = 1e-8


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs = saved["inputs"]
    tables = stored_tables(arrays["factors"], arrays["payoff"], arrays["priors"], inputs["copies"])
    keep = checked_keep(inputs.get("keep", 1.0), inputs.get("unambiguous", False))
    is_optimal = yield from game_problems(saved, tables, arrays, keep, inputs["tolerance"])
    facts = {**plain_facts(tables), "dimension": arrays["span"].shape[-1]}
    yield from differences(saved, {**facts, "optimal": is_optimal}, ROUNDING)


def game_problems(
    saved: Document, tables: Tables, arrays: Arrays, keep: float | None = 1.0, tolerance: float = 1
) -> Generator[str, None, bool]:
    """What is wrong with the rate and the proofs of any result that holds a game.

    Returns whether the saved attack and proof meet, at this tolerance.
    """
    space, distance = stored_space(tables, arrays["span"])
    is_recent = saved["format_version"] >= _RELATIVE_SINCE
    attack = {name: arrays[name] for name in ("vectors", "guesses")}
    if keep and keep < 1:
        # The first certificate is for the share that was asked for, and the others for the curve.
        own = slice(1 if is_recent else None)
        attack |= {name: arrays[name][own] for name in CERTIFICATES if name in arrays}
    else:
        attack["dual"] = arrays["dual"]
    judged = judged_at(space, keep, attack)
    saved = {"keep": 1.0, "keep_bound": None, "curve": None, **saved}  # as older results have them

    # An earlier release's margins were wider, so its bounds need only be no lower than ours.
    compare = differences if is_recent else overclaims
    finest = judged.attained.resolution + 4 * distance if is_recent else 1.0
    attained = {"rate": judged.rate, "keep": judged.keep}
    yield from differences(saved, attained, min(ROUNDING, finest))
    slack = _OTHER_MACHINE + 4 * distance
    bounds = {"ceiling": judged.ceiling, "keep_bound": judged.keep_bound}
    yield from compare(saved, bounds, slack)
    # A certificate's rounding is divided by the share, but hardly differs between machines.
    slack = min(slack / (keep or 1), max(slack, 1e-9), finest)
    yield from compare(saved, {"upper_bound": judged.upper_bound}, slack)

    if keep and keep < 1:
        lines, slack = lines_of(space, arrays), min(_CURVE_SLACK, 1000 * finest)
        for point in saved["curve"]:
            share, ceiling = point["keep"], judged.ceiling
            proved = proved_at(lines, share, ceiling) if share else ceiling
            yield from overclaims({"curve": point["rate"]}, {"curve": proved}, slack)
    else:
        yield from differences(saved, {"curve": None}, 0)

    if judged.keep_bound is None:
        gap = saved["upper_bound"] - saved["rate"]
    else:
        gap = saved["keep_bound"] - saved["keep"]
    return bool(gap <= (judged.allowed_gap(tolerance) if is_recent else tolerance))
