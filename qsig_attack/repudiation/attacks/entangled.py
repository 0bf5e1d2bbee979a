"""A signer who gives every verifier the same state, entangled over the positions."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from qsig_attack.model.guard import Guard
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.repudiation.attacks import product
from qsig_attack.repudiation.attacks.objective import log_disagreement
from qsig_attack.repudiation.attacks.request import (
    FoundStrategy,
    RepudiationRequest,
    Stage,
    Verified,
)
from qsig_attack.repudiation.states import disagreeing, guarded_probabilities, symmetriser
from qsig_attack.repudiation.strategies import (
    CountClasses,
    FlagState,
    WholeState,
)

MAX_JOINT_WIRES = 12
MAX_TESTED_FLAGS = 16
_MAX_TESTED_COPIES = 8


@dataclass(frozen=True)
class JointState:
    """A free state of all N positions, verified by the circuits."""

    scheme: Verified

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        from qsig_attack.repudiation.attacks.through_circuit import as_states, outcome_probabilities

        return _log_odds(outcome_probabilities(self.scheme, as_states(free)), data)


def count_classes(free: jax.Array, data: Any) -> jax.Array:
    """A free amplitude for each class of the mismatch count: 1-ACC, 0-ACC and REJ."""
    return _log_odds(free**2 / (free**2).sum(), data)


def _log_odds(probabilities: jax.Array, data: Any) -> jax.Array:
    """log P/(1 − P), which has a gradient even where many verifiers bring P within 1e-16 of 1."""
    accepting, rejecting, copies = data
    classes = jnp.stack([accepting, rejecting, 1 - accepting - rejecting])
    accept, reject, between = classes @ probabilities
    either = jnp.logaddexp(copies * jnp.log(reject + between), copies * jnp.log(accept + between))
    log_agreement = either + jnp.log1p(-jnp.exp(copies * jnp.log(between + 1e-100) - either))
    return (log_disagreement(jnp.log(accept), jnp.log(reject), copies) - log_agreement) / copies


@dataclass(frozen=True)
class GuardedFlags:
    """A free state of one pass/fail qubit for each position, against a guard at each."""

    is_shuffled: bool

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        projector, split = data
        flags = (free[0] + 1j * free[1]) / jnp.sqrt((free**2).sum())
        return jnp.log(guarded_probabilities(flags, projector, self.is_shuffled) @ split)


def search(request: RepudiationRequest) -> FoundStrategy:
    """A free joint state where circuits hold one, and else the classes of the mismatch count."""
    stage = request.stage
    label = f"trying entangled states at {stage.scheme}"
    if stage.mixes_copies:
        return _search_against_guard(request, label)
    length = stage.settings.length
    options = request.search.with_defaults("lbfgs", steps=1000, restarts=2)
    if stage.fits_circuits and length * stage.scheme.wires <= MAX_JOINT_WIRES:
        from qsig_attack.repudiation.attacks.through_circuit import as_states

        size = stage.scheme.dim**length
        require_room(options, 2 * size, 1000 * size, "this search", "use fewer --restarts")
        outcomes = np.indices((stage.scheme.dim,) * length).reshape(length, -1)
        counts = (~stage.scheme.verifier.example_test().passes(outcomes)).sum(axis=0)
        problem = Problem(JointState(stage.scheme), _verdicts(stage, counts), (2, size), size**-0.5)
        free, trace = maximise(problem, options, request.seed, label)
        return FoundStrategy(WholeState(as_states(free)), trace)
    counts = np.unique([0, stage.settings.z_acc + 1, length])
    problem = Problem(count_classes, _verdicts(stage, counts), counts.shape)
    free, trace = maximise(problem, options, request.seed, label)
    return FoundStrategy(CountClasses(counts, abs(free) / np.linalg.norm(free)), trace)


def _verdicts(stage: Stage, counts: np.ndarray) -> list[np.ndarray]:
    """The data of `_log_odds`: which mismatch counts accept, which reject, and T."""
    accepting = counts <= stage.settings.z_acc
    rejecting = counts >= stage.settings.z_rej
    return [accepting.astype(float), rejecting.astype(float), np.array(float(stage.scheme.copies))]


def _search_against_guard(request: RepudiationRequest, label: str) -> FoundStrategy:
    """The guard spares product states, so those are searched too, and the better one counts."""
    copies = request.stage.scheme.copies
    settings = request.stage.settings
    plain = product.search(request)
    is_shuffled = request.stage.guard == Guard.SHUFFLE
    if settings.length * copies > MAX_TESTED_FLAGS or copies > _MAX_TESTED_COPIES:
        return request.best(plain, _two_classes(request, plain)) if is_shuffled else plain
    options = request.search.with_defaults("lbfgs", steps=1000, restarts=8)
    workspace = 100 * 2 ** (settings.length * copies)
    require_room(options, 2 * 2**settings.length, workspace, "this search", "use fewer --restarts")
    data = (symmetriser(copies), disagreeing(settings, copies).astype(float))
    problem = Problem(GuardedFlags(is_shuffled), data, (2, 2**settings.length))
    free, trace = maximise(problem, options, request.seed, label)
    joint = FoundStrategy(FlagState((free[0] + 1j * free[1]) / np.linalg.norm(free)), trace)
    return request.best(plain, joint)


def _two_classes(request: RepudiationRequest, plain: FoundStrategy) -> FoundStrategy:
    """All pass, or many fail. The k copies that fail are spread over the verifiers by the shuffle.

    With the product state's mean mismatch count, the least k makes the verifiers differ most.
    """
    copies = request.stage.scheme.copies
    length = request.stage.settings.length
    failures = product.mean_mismatches(request.stage.scheme, plain) * copies
    failing = min(max(math.ceil(failures / length), 1), copies - 1)
    counts = np.array([0, min(max(round(failures / failing), 1), length)])
    amplitudes = np.sqrt([1 - failing / copies, failing / copies])
    return FoundStrategy(CountClasses(counts, amplitudes), plain.trace)
