import pytest

from qsig_attack.model.threads import threads_for


def test_only_small_work_gets_one_thread_and_the_callers_setting_returns():
    threadpoolctl = pytest.importorskip("threadpoolctl")

    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if "numpy" in pool["filepath"]}

    with threadpoolctl.threadpool_limits(2, "blas"):
        with threads_for(32 * 32), threads_for(4):
            assert threads() == {1}
        with threads_for(4096 * 4096):
            assert threads() == {2}
