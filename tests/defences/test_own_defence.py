"""A defence that the package has never heard of: the key has two parts, and both must pass."""

import math
from pathlib import Path

import numpy as np
import pytest

import qsig_attack as qs
from qsig_attack.defences.distributor import Shuffle
from qsig_attack.defences.interface import DEFENCES, Handout, Routes, UnionFactors

KEYS = {"copies": 2, "scheme": "gottesman-chuang", "max_qubits": 1}


class BundleForEachPart(Handout):
    def __init__(self, length):
        self.length = length

    def routes(self, positions, verifiers):
        part = np.arange(positions.start, positions.stop) // self.length
        verifier, bundle = np.meshgrid(verifiers, part)
        return Routes(verifier, verifier, bundle)


@pytest.fixture(autouse=True)
def twice():
    class Twice(Shuffle):
        name = "twice"

        def parts(self, copies):
            return 2

        def union_factors(self, copies):
            return UnionFactors(2, 4, 8)

        def hand_out(self, length, copies, randomness):
            return BundleForEachPart(length)

        def verdict(self, settings, counts):
            assert len(counts) == 2 and (min(counts) > 0) == (max(counts) > 0)
            return settings.verdict(max(counts))

    yield
    del DEFENCES["twice"]


def test_a_plan_pays_for_its_parts_and_its_union_bounds():
    noisy = KEYS | {"honest_error": 0.01}
    result = qs.plan(1, defence="twice", **noisy)
    key = result.certified_gottesman_chuang
    one = qs.plan(1, eps_c=1e-9 / 2, eps_f=1e-12 / 4, eps_r=1e-9 / 8, **noisy)
    part = one.certified_gottesman_chuang
    assert (key.parts, key.N, key.z_rej, key.qubits) == (2, part.N, part.z_rej, 2 * part.qubits)
    assert key.log10_honest_failure == pytest.approx(part.log10_honest_failure + math.log10(2))
    assert key.log10_forgery == pytest.approx(part.log10_forgery + math.log10(4))
    assert key.log10_repudiation == pytest.approx(part.log10_repudiation + math.log10(8))
    assert qs.check(result.save("saved")).valid


def test_it_hands_out_a_key_and_judges_its_bundles():
    key = qs.make_keys(1, defence="twice", seed=0, **KEYS)
    signature = key.sign(b"a")
    assert qs.verify(key.hand_out(), b"a", signature) == qs.Verdict.TRANSFERABLE
    assert qs.verify(key.hand_out(), b"b", signature) == qs.Verdict.REJECTED
    Path("a").write_text("a")
    Path("b").write_text("b")
    assert qs.simulate("a", forge="b", defence="twice", seed=0, **KEYS).forged["REJ"] == 2
