"""Key sizes to set the planner's beside: the paper's, and Gottesman and Chuang's.

Both rest on the paper's asymptotic code rate 1 − h(θ), and not on a known code.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import scipy

from qsig_attack.bounds import gottesman_chuang, paper
from qsig_attack.bounds.repudiation.same_state import log_union_bound
from qsig_attack.model.code import message_symbols
from qsig_attack.planning.length import least_rejection
from qsig_attack.planning.requirements import Design, Requirements
from qsig_attack.schemes.skoric import Skoric

_MAX_NU = 1e6  # the most that Targets takes
_LONG = 10**9  # the bound on repudiation grows with N, so a long key's threshold suits all


class GottesmanChuangDesign(NamedTuple):
    """Fingerprint keys with a binary code: 2N states, of which N are opened."""

    dim: int
    length: int
    z_rej: int

    @property
    def qubits(self) -> int:
        """2N·log₂d."""
        return 2 * self.length * (self.dim.bit_length() - 1)


def least_nu(requirements: Requirements) -> float:
    """The smallest ν for which Lemma 5.5 meets ε_r."""
    targets = requirements.targets
    worse = max(targets.eps_c, targets.eps_f)
    return math.sqrt((math.log(targets.eps_r) - math.log(requirements.copies)) / math.log(worse))


def paper_design(requirements: Requirements) -> Design | None:
    """The paper's settings at that ν, with the best powers of two for S and d."""
    targets = replace(requirements.targets, nu=min(least_nu(requirements), _MAX_NU))
    designs = []
    schemes: Any = chain(
        *requirements.within_limits(Skoric.candidate_sizes(None, requirements.copies))
    )
    for scheme in schemes:
        with suppress(paper.UndefinedError):
            length = paper.codeword_length(scheme, targets)
            paper.distance(scheme, targets, length)  # raises where there is no such code
            rate = 1 - paper.entropy(paper.correctable_share(scheme, targets))
            symbols = message_symbols(requirements.message_bits, scheme.symbols)
            length = max(length, math.ceil(symbols / rate))
            settings = paper.settings(scheme, targets, length)
            designs.append(Design(scheme, settings, paper.distance(scheme, targets, length)))
    return min(designs, key=lambda design: (design.qubits, design.scheme.dim), default=None)


def gottesman_chuang_design(requirements: Requirements) -> GottesmanChuangDesign | None:
    """The paper's formulas for that scheme, with z_acc = 0 and z_rej high enough for ε_r."""
    product_states = partial(log_union_bound, copies=requirements.copies)
    z_rej = least_rejection(product_states, _LONG, 0, requirements.targets.eps_r, guess=30)
    designs = []
    for wires in range(1, requirements.max_wires + 1):
        gap = gottesman_chuang.best_gap(2**wires, requirements.copies)
        if gap > 0:
            length = _gottesman_chuang_length(requirements, gap, z_rej)
            designs.append(GottesmanChuangDesign(2**wires, length, z_rej))
    return min(designs, key=lambda design: design.qubits, default=None)


def _gottesman_chuang_length(requirements: Requirements, gap: float, z_rej: int) -> int:
    def length(log_beta: float) -> float:
        beta = math.exp(log_beta)
        for_mismatches = gottesman_chuang.least_length(beta, gap, requirements.targets.eps_f, z_rej)
        return max(for_mismatches, requirements.message_bits / (1 - paper.entropy(beta)))

    # A binary code with many words has a distance 2βN of at most N/2.
    bounds = (-40, math.log(0.25))
    best = scipy.optimize.minimize_scalar(length, bounds=bounds, options={"xatol": 1e-9})
    return math.ceil(best.fun)
