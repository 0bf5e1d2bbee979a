import jax
import numpy as np

from qsig_attack import Scheme, forgery_rate, parity_size


def test_every_product_in_the_rate_and_its_gradient_asks_a_gpu_for_full_precision():
    scheme = Scheme(12, 4, 2)
    vectors, guesses = np.ones((16, parity_size(scheme))), np.zeros((16, scheme.hidden))
    step = jax.jit(jax.value_and_grad(lambda free: forgery_rate(scheme, free, guesses)))
    program = step.trace(vectors).lower(lowering_platforms=("cuda",)).as_text()
    products = [line for line in program.splitlines() if "dot_general" in line]
    assert len(products) > 3 and all("[HIGHEST, HIGHEST]" in line for line in products)
