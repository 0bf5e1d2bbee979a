import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack import InputError
from qsig_attack.inputs.numbers import parse_bits, parse_real, parse_whole


@pytest.mark.parametrize(
    "value",
    ["2^20", "2**20", "1.048576e6", "1_048_576", " 2 ^ 20 ", "4*2^18", 1048576.0, "+1048576"],
)
def test_spellings_of_one_number(value):
    assert parse_whole("dim", value) == 1048576


@pytest.mark.parametrize(
    "value",
    [
        "nan",
        "inf",
        "",
        "1,048",
        "2.5",
        "9^9^9",
        "9^999999999",
        "1e999",
        "0^-1",
        "len('a')",
        True,
        [1],
    ],
)
def test_refuses_what_is_no_whole_number(value):
    with pytest.raises(InputError, match="dim"):
        parse_whole("dim", value)


def test_a_chance_too_small_for_a_float_is_not_read_as_zero():
    with pytest.raises(InputError, match="too small"):
        parse_real("eps", "1e-400")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floats_survive_their_own_text(number):
    assert parse_real("x", repr(number)) == number


@given(st.text(alphabet="0123456789^*e._-+ ()kB", max_size=12))
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        assert isinstance(parse_bits("size", text), int)
    except InputError as error:
        assert "size" in str(error)


@pytest.mark.parametrize(
    ("text", "bits"),
    [("8kB", 64_000), ("1MiB", 2**23), ("1.5 KiB", 12_288), ("256 bits", 256), ("1e3", 1000)],
)
def test_sizes(text, bits):
    assert parse_bits("size", text) == bits


@pytest.mark.parametrize("text", ["8kb", "8KB", "1Mb"])
def test_ambiguous_units_are_named(text):
    with pytest.raises(InputError, match="ambiguous unit"):
        parse_bits("size", text)
