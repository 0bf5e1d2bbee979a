import math

from hypothesis import given, settings
from hypothesis import strategies as st

from qsig_attack.planning.length import least_rejection


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0.5, 2), st.floats(0.01, 3), st.integers(0, 50), st.integers(-5, 600))
def test_secant_steps_end_where_a_scan_does(power, scale, z_acc, guess):
    def log_bound(thresholds):
        return -scale * (thresholds.z_rej - thresholds.z_acc) ** power

    scan = (z for z in range(z_acc + 1, 501) if -scale * (z - z_acc) ** power <= math.log(1e-9))
    assert least_rejection(log_bound, 500, z_acc, 1e-9, guess) == next(scan, 501)
