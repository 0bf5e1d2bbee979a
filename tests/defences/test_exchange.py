"""The exchange, against enumeration of everything that a signer and her helpers can do."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import qsig_attack as qs
from qsig_attack.bounds.repudiation.exchange import (
    log_pattern_at_one_source,
    most_forgers,
    most_helpers,
)
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.model.device_ranges import Device
from qsig_attack.model.parameters import Settings, Verdict
from qsig_attack.model.randomness import Randomness


def proved(settings, copies):
    factor = EXCHANGE.union_factors(copies).repudiation
    return factor * math.exp(EXCHANGE.log_repudiation(settings, copies))


def counts_from_one_source(mismatching, copies, honest):
    """The distribution of the honest verifiers' counts, if so many parts mismatch at each place."""
    counts = Counter({(0,) * honest: 1.0})
    for parts in mismatching:
        recipients = list(itertools.combinations(range(copies), parts))
        after = Counter()
        for (before, probability), chosen in itertools.product(counts.items(), recipients):
            gained = tuple(count + (who in chosen) for who, count in enumerate(before))
            after[gained] += probability / len(recipients)
        counts = after
    return counts


def by_class(counts, settings):
    """A verdict depends only on which side of the thresholds each count lies."""
    classes = Counter()
    for each, probability in counts.items():
        sides = tuple(
            0 if z <= settings.z_acc else settings.z_rej if z >= settings.z_rej else -1
            for z in each
        )
        classes[tuple(settings.z_acc + 1 if z < 0 else z for z in sides)] += probability
    return tuple(sorted((sides, round(p, 12)) for sides, p in classes.items()))


def best_split(settings, copies, verdict=EXCHANGE.verdict):
    """The most that any records at the honest sources, and any bundles of f helpers, achieve."""
    helpers = most_helpers(copies)
    honest = copies - helpers
    records = itertools.combinations_with_replacement(range(copies + 1), settings.length)
    sources = {by_class(counts_from_one_source(r, copies, honest), settings) for r in records}
    # A helper's bundle matters only as good or bad, and the honest verifiers are interchangeable.
    helped = list(itertools.combinations_with_replacement(range(helpers + 1), honest))
    best = 0.0
    for chosen in itertools.combinations_with_replacement(sources, honest):
        splits = Counter()
        for outcome in itertools.product(*chosen):
            probability = math.prod(p for _, p in outcome)
            bundles = list(zip(*(sides for sides, _ in outcome), strict=True))
            for bad in helped:
                extra = [[settings.length] * n + [0] * (helpers - n) for n in bad]
                said = {verdict(settings, [*b, *e]) for b, e in zip(bundles, extra, strict=True)}
                splits[bad] += probability * ({Verdict.TRANSFERABLE, Verdict.REJECTED} <= said)
        best = max(best, *splits.values())
    return best


@pytest.mark.parametrize(
    ("copies", "settings"),
    [
        (2, Settings(5, 0, 4)),
        (2, Settings(8, 1, 7)),
        (3, Settings(6, 0, 6)),
        (3, Settings(7, 0, 6)),
    ],
)
def test_no_choice_of_records_beats_the_bound(copies, settings):
    assert 0 < best_split(settings, copies) <= proved(settings, copies) < 1


def best_at_one_source(settings, copies):
    """The most often that one source's bundles reach both thresholds, at honest verifiers."""
    honest = copies - most_helpers(copies)
    return max(
        sum(
            probability
            for counts, probability in counts_from_one_source(records, copies, honest).items()
            if min(counts) <= settings.z_acc and max(counts) >= settings.z_rej
        )
        for records in itertools.combinations_with_replacement(range(copies + 1), settings.length)
    )


@pytest.mark.parametrize(
    ("copies", "length"), [(4, 6), pytest.param(5, 7, marks=pytest.mark.heavy)]
)
def test_nor_does_it_for_more_verifiers_where_the_sources_are_enumerated_one_by_one(copies, length):
    honest, tiny, settings = (
        copies - most_helpers(copies),
        Settings(1, 0, 1),
        Settings(length, 0, length),
    )
    assert 0 < best_split(tiny, copies) <= honest * best_at_one_source(tiny, copies)
    assert 0 < honest * best_at_one_source(settings, copies) <= proved(settings, copies) < 1


def test_one_pooled_count_would_not_be_safe():
    def pooled(settings, counts):
        return settings.verdict(sum(counts))

    assert best_split(Settings(3, 0, 3), 3, pooled) == pytest.approx(1)


@pytest.mark.parametrize("copies", [2, 3, 4, 5])
def test_the_attack_on_one_source_has_the_enumerated_rate(copies):
    settings, records = Settings(6, 1, 4), [0, 1, 1, 2, 2, copies]
    counts = counts_from_one_source(records, copies, 2)
    one_way = sum(p for (first, second), p in counts.items() if first <= 1 and second >= 4)
    pattern = np.bincount(records, minlength=copies + 1)
    rate = log_pattern_at_one_source(pattern, settings, (Device(), Device()))
    assert math.exp(rate.value) == pytest.approx(one_way * (2 if copies == 2 else 1))


@pytest.mark.parametrize("copies", [2, 3, 4, 5, 8])
def test_the_forgers_cannot_escape_by_their_own_bundles_and_the_helpers_cannot_reject(copies):
    settings, forgers, helpers = Settings(9, 1, 5), most_forgers(copies), most_helpers(copies)
    assert EXCHANGE.verdict(settings, [0] * forgers + [5] * (copies - forgers)) == "REJ"
    assert EXCHANGE.verdict(settings, [0] * (forgers + 1) + [9] * (copies - forgers - 1)) != "REJ"
    assert EXCHANGE.verdict(settings, [9] * helpers + [4] * (copies - helpers)) == "0-ACC"


def test_each_source_sends_each_verifier_one_uniformly_random_part_of_each_place():
    length, copies = 3000, 3
    handout = EXCHANGE.hand_out(length, copies, Randomness(0))
    routes = handout.routes(slice(0, copies * length), range(copies))
    orders = routes.verifier.reshape(copies, length, copies)
    assert (np.sort(orders, axis=0) == np.arange(copies)[:, None, None]).all()
    assert (routes.bundle == routes.copy).all()
    seen = np.unique(
        orders[:, :, :2].swapaxes(0, 1).reshape(length, -1), axis=0, return_counts=True
    )
    assert len(seen[1]) == 36 and stats.chisquare(seen[1]).pvalue > 0.001
    assert (handout.routes(slice(2990, 6020), [0]).verifier == routes.verifier[2990:6020]).all()


@pytest.mark.parametrize(
    "options",
    [
        {"copies": 2},
        {"copies": 3, "false_fail": 0.02, "tilt": 0.01},
        {"copies": 4, "verifier": "on-arrival", "dim": 64, "symbols": 4, "scheme": "skoric"},
    ],
)
def test_the_searched_signer_stands_below_the_bound_and_near_it(options):
    options = {"scheme": "gottesman-chuang", "defence": "exchange"} | options
    planned = qs.plan(64, **options)
    key = planned.key_of(planned.smallest)
    sizes = {"length": key.N, "z_acc": key.z_acc, "z_rej": key.z_rej, "dim": key.d}
    found = qs.repudiate(**options | sizes, search=qs.Search(restarts=2))
    assert found.log10_upper_bound == pytest.approx(key.log10_repudiation, abs=1e-3)
    assert 2.5 * found.log10_upper_bound < found.log10_rate <= found.log10_upper_bound
    assert qs.check(found.save("saved")).valid and "every signer" in str(found)
    if options["copies"] == 2:  # she can aim at only one of the two sources
        assert found.log10_rate == pytest.approx(found.log10_upper_bound - math.log10(2))
