"""The second-order method: the least Σ_g tr(E_g·C_g) over effects E_g ⪰ 0 that sum to 1.

An effect may be confined to a subspace, the space may split into blocks, and one more condition
Σ_g tr(E_g·A_g) = share may tie the blocks together. The dual program is the most of
tr Y + λ·share, with every slack Z_g = C_g − Y − λ·A_g positive on its effect's subspace.

We follow the central path with Nesterov and Todd's scaling and Mehrotra's predictor and corrector.
Only the scalings are updated, never E_g or Z_g, so that tiny eigenvalues keep their digits.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qsig_attack.games.search.newton import (
    Stacks,
    adjoint,
    embedded_sum,
    newton_system,
    restricted,
    unknowns,
)

INTERIOR_POINT = "interior-point"
MOST_STEPS = 100
_TO_BOUNDARY = 0.98  # the most of the way to the cone's edge that a step goes
_FEASIBLE = 1e-9  # a residual that normalising the effects can take out at no cost
_COPIES_OF_SYSTEM, _COPIES_OF_EFFECTS = 4, 24  # held at once


class Effects(NamedTuple):
    """Some effects of one rank, at the start of the path. Each array has one entry for each.

    An effect is root·root†, and its slack is given as root†·Z·root. `counted` is A, on all the
    block; it is None if no share is fixed.
    """

    roots: np.ndarray
    slacks: np.ndarray
    counted: np.ndarray | None = None


class Start(NamedTuple):
    """A point with positive slacks. The effects need not yet meet their conditions."""

    effects: list[list[Effects]]  # for each block
    duals: list[np.ndarray]
    multiplier: float = 0.0
    share: float | None = None
    share_slack: float = 0.0  # a miss that does not matter, however small the share


class Solution(NamedTuple):
    """The path's best point, and the cost of the best so far after each step."""

    roots: list[Stacks]
    duals: list[np.ndarray]
    multiplier: float
    costs: list[float]
    converged: bool


class _Block(NamedTuple):
    """With G a scaling and Λ its spectrum, an effect is G·Λ·G†, and G†·Z·G is Λ too."""

    scalings: Stacks
    spectra: Stacks
    counted: list[np.ndarray | None]
    dual: np.ndarray

    def roots(self) -> Stacks:
        pairs = zip(self.scalings, self.spectra, strict=True)
        return [scaling * np.sqrt(spectrum)[:, None] for scaling, spectrum in pairs]


class _Direction(NamedTuple):
    """A step. `effects` and `slacks` are in the scaled coordinates, as one list over all blocks."""

    effects: Stacks
    slacks: Stacks
    duals: list[np.ndarray]
    multiplier: float


def memory_needed(dim: int, shapes: list[tuple[int, int]], is_complex: bool) -> float:
    """In bytes, for a block whose stacks have these numbers and ranks of effects."""
    size = unknowns(dim, shapes)
    effects = sum(count * dim * rank for count, rank in shapes)
    entries = _COPIES_OF_SYSTEM * size**2 + _COPIES_OF_EFFECTS * effects * (1 + is_complex)
    if size == dim**2 and not is_complex:  # the rows from which the real system is formed
        entries += 3 * sum(count for count, _ in shapes) * dim**3
    return 8.0 * entries


def follow_path(start: Start, allowed_gap: Callable[[float], float], steps: int) -> Solution:
    """Step until the duality gap is within `allowed_gap(cost)`, or rounding ends the path.

    It takes at most `MOST_STEPS`, since a path that needs more is lost.
    """
    blocks = [_first_block(*own) for own in zip(start.effects, start.duals, strict=True)]
    multiplier, share = start.multiplier, start.share
    best_blocks, best_multiplier, best_cost, least_error = blocks, multiplier, np.nan, np.inf
    first_gap = sum(_inner(block.spectra, block.spectra) for block in blocks)
    costs: list[float] = []
    converged = False
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        while True:
            newton = _Newton(blocks, share, start.share_slack)
            proved = sum(block.dual.trace().real for block in blocks) + multiplier * (share or 0)
            cost = float(proved + newton.gap)
            converged = newton.is_feasible and newton.gap <= allowed_gap(cost)
            # The first gap is the scale of the costs, and so of what mending a residual can cost.
            error = newton.gap + (0 if newton.is_feasible else first_gap * newton.violation())
            if converged or error < least_error:
                best_blocks, best_multiplier = blocks, multiplier
                best_cost, least_error = cost, error
            costs.append(best_cost)
            if converged or len(costs) >= min(steps, MOST_STEPS):
                break
            direction, primal_length, dual_length = newton.step()
            blocks = _moved(blocks, direction, primal_length, dual_length)
            multiplier += dual_length * direction.multiplier
    roots, duals = [block.roots() for block in best_blocks], [block.dual for block in best_blocks]
    return Solution(roots, duals, best_multiplier, costs, bool(converged))


class _Newton:
    """Newton's equations at one point of the path."""

    def __init__(self, blocks: list[_Block], share: float | None, share_slack: float) -> None:
        self.blocks, self.share = blocks, share
        self.spectra = [spectrum for block in blocks for spectrum in block.spectra]
        self.centres = [_diagonal(spectrum) for spectrum in self.spectra]
        self.gap = _inner(self.spectra, self.spectra)
        self.counted = self._scaled_counted() if share is not None else []
        identities = [np.eye(len(block.dual)) for block in blocks]
        self.residuals, self.share_residual = self._missing(identities, share or 0, self.centres)
        self.is_feasible = all(abs(residual).max() < _FEASIBLE for residual in self.residuals)
        self.is_feasible &= abs(self.share_residual) <= _FEASIBLE * (share or 0) + share_slack

    def violation(self) -> float:
        """By how much the effects miss their conditions, relative to those."""
        return self._relative_size(self.residuals, self.share_residual)

    def step(self) -> tuple[_Direction, float, float]:
        """The corrected direction, and how far the effects and the slacks go along it."""
        self.systems = [newton_system(block.scalings) for block in self.blocks]
        if self.share is not None:
            self.response = self._solve(self.counted, [0 * own for own in self.residuals])
        to_zero = [-centre for centre in self.centres]
        predictor = self._direction(to_zero, self.residuals, self.share_residual)
        primal_length, dual_length = self._predictor_lengths(predictor)
        predicted_gap = _inner(
            _added(self.centres, predictor.effects, primal_length),
            _added(self.centres, predictor.slacks, dual_length),
        )
        shortest = min(primal_length, dual_length)
        centring = min(max(predicted_gap / self.gap, 0), 1) ** max(1, 3 * shortest**2)
        aim = centring * self.gap / sum(spectrum.size for spectrum in self.spectra)
        parts = zip(self.spectra, predictor.effects, predictor.slacks, strict=True)
        targets = [_corrector_target(*own, aim) for own in parts]
        corrector = self._refined(self._direction(targets, self.residuals, self.share_residual))
        return corrector, *self._lengths(corrector, 0.9 + (_TO_BOUNDARY - 0.9) * shortest)

    def _relative_size(self, missing: list[np.ndarray], share_missing: float) -> float:
        worst = max(float(abs(own).max()) for own in missing)
        return worst + abs(share_missing) / (self.share or 1)

    def _scaled_counted(self) -> Stacks:
        scaled = []
        for block in self.blocks:
            for scaling, counted in zip(block.scalings, block.counted, strict=True):
                assert counted is not None
                scaled.append(adjoint(scaling) @ counted @ scaling)
        return scaled

    def _by_block(self, stacks: Stacks) -> list[Stacks]:
        remaining = iter(stacks)
        return [[next(remaining) for _ in block.scalings] for block in self.blocks]

    def _missing(
        self, totals: list[np.ndarray], share: float, scaled: Stacks
    ) -> tuple[list[np.ndarray], float]:
        """By how much these scaled matrices fall short of each block's total, and of the share."""
        parts = zip(self.blocks, totals, self._by_block(scaled), strict=True)
        missing = [total - embedded_sum(block.scalings, own) for block, total, own in parts]
        return missing, share - _inner(self.counted, scaled) if self.counted else 0.0

    def _solve(self, targets: Stacks, residuals: list[np.ndarray]) -> tuple[Stacks, Stacks]:
        """The steps of the effects and of each Y, while λ stays."""
        parts = zip(self.systems, self._by_block(targets), residuals, strict=True)
        solved = [system.solve(own, residual) for system, own, residual in parts]
        return [step for steps, _ in solved for step in steps], [move for _, move in solved]

    def _direction(
        self, targets: Stacks, residuals: list[np.ndarray], share_residual: float
    ) -> _Direction:
        """The step that makes up the residuals, and whose effect and slack sum to each target."""
        effects, duals = self._solve(targets, residuals)
        multiplier = 0.0
        if self.share is not None:
            effect_response, dual_response = self.response
            missing = share_residual - _inner(self.counted, effects)
            multiplier = missing / _inner(effect_response, effect_response)
            effects = _added(effects, effect_response, multiplier)
            duals = _added(duals, dual_response, multiplier)
        # The slacks follow from Y and λ alone, so that an inexact solve leaves the dual feasible.
        slacks = []
        for block, dual in zip(self.blocks, duals, strict=True):
            slacks += restricted(block.scalings, -dual)
        if self.share is not None:
            slacks = _added(slacks, self.counted, -multiplier)
        return _Direction(effects, slacks, duals, multiplier)

    def _refined(self, rough: _Direction) -> _Direction:
        """One round of iterative refinement, once the system has grown ill-conditioned."""
        missing, share_missing = self._missing(self.residuals, self.share_residual, rough.effects)
        if self._relative_size(missing, share_missing) < _FEASIBLE / 1000:
            return rough
        more = self._direction([0 * centre for centre in self.centres], missing, share_missing)
        return _Direction(
            _added(rough.effects, more.effects),
            _added(rough.slacks, more.slacks),
            _added(rough.duals, more.duals),
            rough.multiplier + more.multiplier,
        )

    def _predictor_lengths(self, predictor: _Direction) -> tuple[float, float]:
        """The way to the edge. Its two steps sum to −Λ, so one spectrum serves for both."""
        lowest_effect, lowest_slack = -1.0, -1.0
        for spectrum, step in zip(self.spectra, predictor.slacks, strict=True):
            values = np.linalg.eigvalsh(_relative(step, spectrum))
            lowest_effect = min(lowest_effect, -1 - values.max())
            lowest_slack = min(lowest_slack, values.min())
        return -1 / lowest_effect, -1 / lowest_slack

    def _lengths(self, direction: _Direction, fraction: float) -> tuple[float, float]:
        """For the effects and the slacks: this fraction of the way to the edge, and at most 1."""
        lowest = np.full(2, -fraction)
        for spectrum, *steps in zip(self.spectra, direction.effects, direction.slacks, strict=True):
            relative = _relative(np.array(steps), spectrum)
            lowest = np.minimum(lowest, np.linalg.eigvalsh(relative)[..., 0].min(axis=1))
        primal_length, dual_length = (-fraction / lowest).tolist()
        return primal_length, dual_length


def _corrector_target(
    spectrum: np.ndarray, effect_step: np.ndarray, slack_step: np.ndarray, aim: float
) -> np.ndarray:
    """What the two steps must sum to for E·Z = aim, given the predictor's second-order term."""
    product = effect_step @ slack_step
    second_order = (product + adjoint(product)) / (spectrum[:, :, None] + spectrum[:, None])
    return _diagonal(aim / spectrum - spectrum) - second_order


def _first_block(effects: list[Effects], dual: np.ndarray) -> _Block:
    scalings, spectra = zip(*(_scaled(own.roots, own.slacks) for own in effects), strict=True)
    return _Block(list(scalings), list(spectra), [own.counted for own in effects], dual)


def _moved(
    blocks: list[_Block], direction: _Direction, primal_length: float, dual_length: float
) -> list[_Block]:
    steps = zip(direction.effects, direction.slacks, strict=True)
    moved = []
    for block, dual_step in zip(blocks, direction.duals, strict=True):
        effects = []
        for scaling, spectrum, counted in zip(*block[:3], strict=True):
            effect_step, slack_step = next(steps)
            centre = _diagonal(spectrum)
            root = np.linalg.cholesky(centre + primal_length * effect_step)
            slack = adjoint(root) @ (centre + dual_length * slack_step) @ root
            effects.append(Effects(scaling @ root, slack, counted))
        moved.append(_first_block(effects, block.dual + dual_length * dual_step))
    return moved


def _scaled(roots: np.ndarray, slacks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nesterov and Todd's scaling, in which effect and slack are the same diagonal matrix."""
    squares, turns = np.linalg.eigh(slacks)
    if not (squares > 0).all():
        raise np.linalg.LinAlgError("rounding has taken a slack out of its cone")
    return roots @ turns * squares[:, None] ** -0.25, np.sqrt(squares)


def _relative(steps: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Λ^−½·step·Λ^−½, whose least eigenvalue says how far the step can go."""
    scale = spectra**-0.5
    return steps * (scale[:, :, None] * scale[:, None])


def _diagonal(spectra: np.ndarray) -> np.ndarray:
    return spectra[:, :, None] * np.eye(spectra.shape[1])


def _added(first: Stacks, second: Stacks, weight: float = 1.0) -> Stacks:
    return [one + weight * other for one, other in zip(first, second, strict=True)]


def _inner(first: Stacks, second: Stacks) -> float:
    return float(sum(np.vdot(one, other).real for one, other in zip(first, second, strict=True)))
