import brute
import mpmath
import numpy as np
import pytest

from qsig_attack import InputError, RealScheme, Scheme
from qsig_attack.model import parity
from qsig_attack.model.weights import log_weight_distribution


@pytest.mark.parametrize("point", [(2, 2, 2), (6, 3, 3), (8, 2, 2), (12, 4, 3), (4, 2, 5)])
def test_the_parity_basis_holds_the_whole_state(point):
    scheme = Scheme(*point)
    states, passes = brute.forgery_problem(*point)
    rebuilt = parity.key_states(scheme) @ parity.embedding(scheme, scheme.revealed).T
    np.testing.assert_allclose(rebuilt, states, atol=1e-14)
    np.testing.assert_allclose(parity.pass_table(scheme), passes, atol=1e-14)


def test_the_weight_law_keeps_its_precision_where_floats_underflow():
    dim, hidden, copies = 10**9, 10**6, 150
    with mpmath.workdps(40):
        law = [mpmath.mpf(1)] + [0] * (copies + 1)
        for _ in range(copies):
            law = [
                ((dim - hidden) * law[w] + (hidden - w + 1) * law[w - 1] + (w + 1) * law[w + 1])
                / dim
                for w in range(copies + 1)
            ] + [0]
        exact = [float(mpmath.log(chance)) for chance in law[:-1]]
    assert exact[-1] < -1000
    np.testing.assert_allclose(
        log_weight_distribution(Scheme(dim, 1000, copies)), exact, rtol=1e-13, atol=1e-13
    )


@pytest.mark.parametrize(
    "point",
    [
        (10, 4, 1),
        (8, 1, 1),
        (8, 4, 0),
        (float("nan"), 4, 1),
        (8, 4, 1.5),
        ("8", 4, 1),
        (8, 4, True),
    ],
)
def test_bad_sizes(point):
    with pytest.raises(InputError):
        Scheme(*point)


def test_real_sizes_agree_with_whole_ones():
    np.testing.assert_array_equal(
        log_weight_distribution(RealScheme(64.0, 4.0, 3)), log_weight_distribution(Scheme(64, 4, 3))
    )
