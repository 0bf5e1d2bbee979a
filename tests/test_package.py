import pytest
from helpers import python

USES = {
    "function": "import qsig_attack as qs; qs.bounds",
    "module": "import qsig_attack.bounds.paper as paper; import qsig_attack as qs; paper.p1",
    "name": "from qsig_attack.bounds.gottesman_chuang import __name__; import qsig_attack as qs",
}


@pytest.mark.parametrize("first", USES)
def test_bounds_is_a_function_with_its_modules_in_any_order_of_import(first):
    code = "; ".join([USES[first], *USES.values()])
    shown = python(
        f"{code}; help(qs.bounds); "
        "print(qs.bounds.paper.__name__, qs.bounds.gottesman_chuang.__name__)"
    )
    assert shown.startswith("Help on function bounds") and "eps_f" in shown
    assert shown.split()[-2:] == ["qsig_attack.bounds.paper", "qsig_attack.bounds.gottesman_chuang"]
