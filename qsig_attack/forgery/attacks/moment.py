"""A free POVM in moment form: many outcomes, each guessing the signs that it points to."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from qsig_attack.forgery.attacks import payoff
from qsig_attack.forgery.attacks.isometry import complete
from qsig_attack.forgery.attacks.kinds import Measurement, Searched
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.forgery.measurement import pointed_guesses
from qsig_attack.model.isometries import exact_isometry
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import parity_size
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search


def advantage(free: jax.Array, data: tuple[payoff.Moments, jax.Array]) -> jax.Array:
    """The part of the pass rate that a measurement can change, over `unit`."""
    tables, unit = data
    weighted = tables.amplitudes[:, None] * complete(free)
    above = payoff.neighbours(tables, weighted)
    signs = jnp.sign(jax.lax.stop_gradient(payoff.linear_terms(weighted, above)))
    return payoff.payoffs(tables, weighted, above, signs).sum() / unit


def _shape(scheme: Scheme) -> tuple[int, int]:
    """The coordinates and the outcomes. Guesses soon freeze, so more outcomes attain more."""
    size = parity_size(scheme)
    return size, min(8 * 2 ** min(scheme.hidden, 64), max(1024, 6 * size))


def _in_single_precision(table: np.ndarray) -> np.ndarray:
    return table.astype(np.float32) if table.dtype == float else table


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """Memory grows with the square of the parity basis, about m^(2T)."""
    options = request.search.with_defaults("adam", steps=1000, restarts=1)
    entries = float(math.prod(_shape(scheme)))
    workspace = 10 * min(scheme.copies, scheme.hidden) * entries
    what = f"a moment search at m = {scheme.hidden} and T = {scheme.copies}"
    require_room(options, entries, workspace, what, "use --method covariant")
    return options


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """Optimise the outcome vectors from a random start, in single precision."""
    unit = np.array(scheme.dim * np.sqrt(float(scheme.hidden)))
    data = jax.tree.map(_in_single_precision, (payoff.moments(scheme), unit))
    shape = _shape(scheme)
    problem = Problem(advantage, data, shape, tolerance=3e-4, learning_rate=0.5, dtype=np.float32)
    free, trace = maximise(problem, request.search, request.seed, f"moment {scheme}")
    vectors = exact_isometry(free.T)
    return Searched(Measurement(vectors, pointed_guesses(scheme, vectors)), trace)
