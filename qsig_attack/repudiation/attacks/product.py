"""A signer whose state is a product over the positions."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr, logit

from qsig_attack.optimiser.climb import Problem, float64, maximise, require_room
from qsig_attack.optimiser.shared_searches import remembered
from qsig_attack.repudiation.attacks.objective import log_disagreement
from qsig_attack.repudiation.attacks.request import (
    MAX_FREE_POSITIONS,
    FoundStrategy,
    RepudiationRequest,
    Verified,
)
from qsig_attack.repudiation.states import failure_rates
from qsig_attack.repudiation.strategies import (
    ProductRates,
    ProductStates,
)

_GROUPS = 4
_IMPOSSIBLE = -1e6  # stands for log 0, whose gradient would be NaN
_FLOOR = 1e-200  # added to a probability before its logarithm is taken


def _log_rate(failing: jax.Array, passing: jax.Array, data: Any) -> jax.Array:
    """The exact log rate for a few positions, through their Poisson-binomial distribution."""
    z_acc, z_rej, copies = data
    counts = jnp.arange(len(failing) + 1)

    def add(distribution: jax.Array, logs: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        log_fail, log_pass = logs
        return jnp.logaddexp(distribution + log_pass, jnp.roll(distribution, 1) + log_fail), None

    logs = (jnp.log(failing + _FLOOR), jnp.log(passing + _FLOOR))
    distribution = jax.lax.scan(add, jnp.where(counts == 0, 0, _IMPOSSIBLE), logs)[0]
    accept = jax.nn.logsumexp(jnp.where(counts <= z_acc, distribution, _IMPOSSIBLE))
    reject = jax.nn.logsumexp(jnp.where(counts >= z_rej, distribution, _IMPOSSIBLE))
    return log_disagreement(accept, reject, copies)


@dataclass(frozen=True)
class FreeStates:
    """A free state at each position, verified by the circuit."""

    scheme: Verified

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        from qsig_attack.repudiation.attacks.through_circuit import as_states, outcome_probabilities

        probabilities = outcome_probabilities(self.scheme, as_states(free))
        passes = self.scheme.verifier.example_test().passes(np.arange(self.scheme.dim))
        return _log_rate(
            probabilities[:, ~passes].sum(axis=1), probabilities[:, passes].sum(axis=1), data
        )


def free_rates(angles: jax.Array, data: Any) -> jax.Array:
    """A free failure rate at each position, for keys that are no circuit."""
    return _log_rate(jnp.sin(angles) ** 2, jnp.cos(angles) ** 2, data)


def group_rates(free: jax.Array, shares: jax.Array) -> jax.Array:
    """A mean rate, and a spread about it that leaves the mean alone, which is far stiffer."""
    mean = jax.nn.sigmoid(free[0])
    spread = jnp.sin(free[1:])
    return mean + mean * (1 - mean) * (spread - shares @ spread) / 2


def grouped(free: jax.Array, data: Any) -> jax.Array:
    """The log rate of groups of positions, with each tail from its saddle point."""
    (z_acc, z_rej, copies), sizes = data
    rates = group_rates(free, sizes / sizes.sum())
    accept = log_ndtr(_deviations(rates, sizes, z_acc + 0.5))
    reject = log_ndtr(-_deviations(rates, sizes, z_rej - 0.5))
    # Far from the peak the log rate falls like N; asinh keeps the first steps in proportion.
    return jnp.arcsinh(log_disagreement(accept, reject, copies))


def _deviations(rates: jax.Array, sizes: jax.Array, count: jax.Array) -> jax.Array:
    """How many normal deviations above the mean `count` lies, by Cramér's exponent."""
    fixed = jax.lax.stop_gradient(rates)
    length = sizes.sum()
    logits = logit(fixed)

    def newton(_: int, tilt: jax.Array) -> jax.Array:
        tilted = jax.nn.sigmoid(logits + tilt)
        return tilt + jnp.clip((count - sizes @ tilted) / (sizes @ (tilted * (1 - tilted))), -1, 1)

    tilt = jax.lax.fori_loop(0, 8, newton, logit(count / length) - logit(sizes @ fixed / length))
    exponent = tilt * count - sizes @ jnp.log1p(rates * jnp.expm1(tilt))
    return jnp.sign(tilt) * jnp.sqrt(2 * jnp.maximum(exponent, 1e-18))


def mean_mismatches(scheme: Verified, found: FoundStrategy) -> float:
    """How many positions of a product state fail, on average."""
    strategy = found.strategy
    if isinstance(strategy, ProductStates):
        return float(failure_rates(scheme, strategy.states).sum())
    assert isinstance(strategy, ProductRates)
    return float(strategy.sizes @ strategy.rates)


def search(request: RepudiationRequest) -> FoundStrategy:
    """The best product state. No guard changes it, so the other adversaries start from it."""
    key = ("product", request.stage.scheme, request.stage.settings, request.seed, request.search)
    return remembered(key, lambda: _search(request))


def _search(request: RepudiationRequest) -> FoundStrategy:
    """Free states where circuits hold them, else free rates, else groups of positions."""
    scheme = request.stage.scheme
    settings = request.stage.settings
    length = settings.length
    options = request.search.with_defaults("lbfgs", steps=3000, restarts=8)
    data = np.array([settings.z_acc, settings.z_rej, scheme.copies], dtype=float)
    label = f"trying product states at {scheme}"
    what = "this product search"
    remedy = "use fewer --restarts"
    if request.stage.fits_circuits:
        from qsig_attack.repudiation.attacks.through_circuit import as_states

        size = 2 * length * scheme.dim
        require_room(options, size, 10 * length**2 + 40 * scheme.wires * size, what, remedy)
        shape = (2, length, scheme.dim)
        problem = Problem(FreeStates(scheme), data, shape, start_scale=scheme.dim**-0.5)
        free, trace = maximise(problem, options, request.seed, label)
        return FoundStrategy(ProductStates(as_states(free)), trace)
    if length <= MAX_FREE_POSITIONS:
        require_room(options, length, 10 * length**2, what, remedy)
        angles, trace = maximise(Problem(free_rates, data, (length,)), options, request.seed, label)
        return FoundStrategy(ProductRates(np.ones(length, dtype=int), np.sin(angles) ** 2), trace)
    sizes = length // _GROUPS + (np.arange(_GROUPS) < length % _GROUPS)
    problem = Problem(grouped, (data, sizes.astype(float)), (1 + _GROUPS,))
    free, trace = maximise(problem, options, request.seed, label)
    with float64():
        rates = np.asarray(group_rates(jnp.asarray(free), jnp.asarray(sizes / length)))
    return FoundStrategy(ProductRates(sizes, rates), trace)
