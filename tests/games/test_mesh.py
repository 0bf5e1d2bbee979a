"""`best_rate` on several devices."""

import pytest
from helpers import python

CODE = """
import jax, jax.numpy as jnp, numpy as np, pennylane as qml, pytest, qsig_attack as qs
from jax.sharding import AxisType, NamedSharding, PartitionSpec as P

def rate(angle, prior=0.5):
    states = [[1.0, 0.0], [jnp.cos(angle), jnp.sin(angle)]]
    return qs.best_rate(qs.Game.from_states(states, priors=[prior, 1 - prior]))

def by_gates(angle):
    return qs.best_rate(qs.Game([0.0, 2 * angle], qml.RY, qml.adjoint(qml.RY)))

def same(found, wanted):
    np.testing.assert_allclose(found, wanted, atol=1e-4)

angles, slopes = np.array([0.3, 0.5]), jax.vmap(jax.grad(rate))
mesh = jax.make_mesh((2,), ("x",), axis_types=(AxisType.KIND,))
spread = jax.device_put(angles, NamedSharding(mesh, P("x")))
def mapped(function, *specs):
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=P("x"))

same(jax.jit(mapped(slopes, P("x")))(spread), np.cos(angles) / 2)
# A parameter that the devices share gets the sum of their gradients.
shared = mapped(lambda own, prior: rate(own[0], prior)[None], P("x"), P())
squares = np.cos(angles) ** 2
wanted = (0.2 * squares / np.sqrt(1 - 0.96 * squares)).sum()
same(jax.jit(jax.grad(lambda prior: shared(spread, prior).sum()))(0.6), wanted)
one_by_one = [jax.grad(by_gates)(angle) for angle in angles]
with jax.set_mesh(mesh):
    same(jax.jit(slopes)(spread), np.cos(angles) / 2)
    same(jax.jit(jax.vmap(jax.grad(by_gates)))(spread), one_by_one)
if mesh.explicit_axes:
    with pytest.raises(qs.InputError, match="set_mesh"):
        jax.jit(slopes)(spread)
else:
    same(jax.jit(slopes)(spread), np.cos(angles) / 2)
print("done")
"""


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["Auto", "Explicit"])
def test_gradients_on_a_mesh(kind):
    flags = "--xla_force_host_platform_device_count=2"
    assert python(CODE.replace("KIND", kind), XLA_FLAGS=flags) == "done\n"
