import json
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import python

import qsig_attack as qs
from qsig_attack import Scheme, Search
from qsig_attack.forgery.attacks.variational import Advantage, ring_layer
from qsig_attack.optimiser import climb
from qsig_attack.optimiser.climb import Problem, maximise


def rosenbrock(x, floor):
    return -(100 * (x[1:] - x[:-1] ** 2) ** 2 + (floor - x[:-1]) ** 2).sum()


def bowl(x, centre):
    return -((x - centre) ** 2).sum()


def cliff(x, _):
    return jnp.where(x[0] > 0.5, jnp.nan, -((x[0] - 0.4) ** 2))


def test_lbfgs_crosses_a_curved_valley():
    best, trace = maximise(
        Problem(rosenbrock, np.array(1.0), (6,)), Search("lbfgs", 2000, 4), 0, ""
    )
    np.testing.assert_allclose(best, 1, atol=1e-6)
    assert trace.converged and len(trace.history) == trace.steps < 2000
    assert (np.diff(trace.history) >= 0).all()


def test_adam_settles():
    best, trace = maximise(Problem(bowl, np.arange(3.0), (3,)), Search("adam", 5000, 2), 0, "")
    np.testing.assert_allclose(best, np.arange(3), atol=1e-5)
    assert trace.converged


def test_nan_never_wins():
    best, _ = maximise(Problem(cliff, np.array(0.0), (1,)), Search("lbfgs", 200, 8), 0, "")
    assert best[0] == pytest.approx(0.4)


def test_a_search_cut_short_says_so():
    result = qs.forge(Scheme(12, 4, 2), search=Search(steps=3))
    assert (result.search.converged, result.search.steps) == (False, 3)
    assert result.rate < result.optimum - 1e-4 and "did not converge" in str(result)


def test_the_seed_decides_the_result_and_the_callers_jax_is_untouched():
    first, again, other = (qs.forge(Scheme(12, 4, 2), seed=seed) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict()
    assert not np.allclose(first.arrays["history"][:3], other.arrays["history"][:3])
    assert jnp.ones(1).dtype == jnp.float32


@pytest.mark.parametrize(
    "study",
    [
        lambda n: qs.forge(Scheme(30 + 3 * n, 10 + n, 2), seed=n, search=Search("lbfgs", 100 + n)),
        lambda n: qs.forge(Scheme(30 + 3 * n, 10 + n, 1), method="moment", seed=n),
        lambda n: qs.forge(Scheme(1000 + 4 * n, 4, 7), keep=0.2 + n / 10, seed=n),
        lambda n: qs.forge(Scheme(4, 4, 1), method="variational", seed=n),
        lambda n: qs.repudiate(Scheme(2**20, 16, 100 + n), nu=1 + n, seed=n),
    ],
    ids=["povm", "moment", "covariant", "variational", "product"],
)
def test_nothing_compiles_twice_for_one_shape(study, caplog):
    def compilations(n):
        caplog.clear()
        with jax.log_compiles():
            study(n)
        return [
            record.message for record in caplog.records if record.message.startswith("Compiling")
        ]

    climb.climb.clear_cache()
    assert sum("climb" in message for message in compilations(0)) == 1
    assert compilations(1) == []


@pytest.mark.parametrize("method", ["povm", "moment", "covariant", "variational"])
def test_the_compiled_search_has_no_host_callback_and_lowers_for_cuda(method, monkeypatch):
    class Exported(Exception):
        pass

    plain = climb.climb.__wrapped__  # a jit with compiler options cannot be nested

    def export(*arguments):
        static, leaves, tree = arguments[:3], *jax.tree.flatten(arguments[3:])
        flat = jax.jit(lambda *leaves: jax.tree.leaves(plain(*static, *tree.unflatten(leaves))))
        raise Exported(jax.export.export(flat, platforms=["cuda"])(*leaves))

    monkeypatch.setattr(climb, "climb", export)
    with pytest.raises(Exported) as caught:
        qs.forge(
            Scheme(8, 4, 1), method=method, search=Search("lbfgs") if method == "povm" else None
        )
    (exported,) = caught.value.args
    assert exported.platforms == ("cuda",)
    calls = re.findall(r"custom_call @(\w+)", exported.mlir_module())
    assert "stablehlo.while" in exported.mlir_module()
    assert [call for call in calls if "callback" in call or "lapack" in call] == []


def test_the_variational_program_does_not_grow_with_depth():
    def lines(depth):
        data = (np.eye(4), np.eye(4))
        return len(
            str(
                jax.make_jaxpr(jax.grad(Advantage(ring_layer)))(np.ones((depth, 2)), data)
            ).splitlines()
        )

    with climb.float64():
        assert lines(2) == lines(9) > 20


def test_four_devices_give_the_result_of_one():
    code = """
import json, jax, qsig_attack as qs
from qsig_attack.optimiser import climb as optimiser
climb, used = optimiser.climb, set()
def spy(*arguments):
    climbs, history = climb(*arguments)
    used.update(climbs.position.devices())
    return climbs, history
optimiser.climb = spy
result = qs.forge(qs.Scheme(12, 4, 2), search=qs.Search("lbfgs", restarts=6))
print(json.dumps([len(used), result.rate, result.arrays["history"][:20].tolist()]))
"""
    one, four = (
        json.loads(python(code, XLA_FLAGS=f"--xla_force_host_platform_device_count={n}"))
        for n in (1, 4)
    )
    assert (one[0], four[0]) == (1, 4)
    assert four[1] == pytest.approx(one[1], abs=1e-12)
    np.testing.assert_allclose(four[2], one[2], atol=1e-12)


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has a GPU")
@pytest.mark.parametrize("method", ["povm", "per-copy"])
def test_a_missing_gpu_is_an_error(method):
    with pytest.raises(qs.InputError, match="no GPU"):
        qs.forge(Scheme(8, 4, 1), method=method, search=Search(accelerator="gpu"))
