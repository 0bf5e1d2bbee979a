"""The names and values of options and fields, in words for a reader."""

from typing import Any

_WORDS = {
    "dim": "dimension d",
    "symbols": "symbols S",
    "copies": "verifiers T",
    "length": "positions N",
    "nu": "margin ν",
    "eps_c": "allowed correctness error",
    "eps_f": "allowed forgery",
    "eps_r": "allowed repudiation",
    "z_acc": "most mismatches to accept",
    "z_rej": "fewest mismatches to reject",
    "max_qubits": "most qubits in a state",
    "keep": "post-selection probability",
    "choose": "she chooses",
    "false_fail": "false-reject rate",
    "false_pass": "false-accept rate",
    "tilt": "misalignment in radians",
    "device_ranges.false_fail": "device's false rejects",
    "device_ranges.false_pass": "device's false accepts",
    "device_ranges.tilt": "device's misalignment in radians",
    "error": "cause of failure",
    "share": "share of the best gain",
    "caught": "caught by a test",
    "ceiling": "ceiling (proved)",
    "optimal": "proved the best",
    "certified.d": "Škorić's dimension d",
    "certified.S": "Škorić's symbols S",
    "certified.N": "Škorić's positions N",
    "certified.forgery_proof": "proof against forgery",
    "replay.device": "run as a circuit on",
    "replay.rate": "rate as a circuit",
    "replay.low": "interval from",
    "replay.high": "interval to",
}


def words_for(name: str) -> str:
    """A heading. A name that we do not know is split into its words.

    >>> words_for("copies"), words_for("search.converged"), words_for("key.log10_honest_failure")
    ('verifiers T', 'search converged', 'key log₁₀ of honest failure')
    """
    plain = name.replace("log10_", "log₁₀ of ").replace(".", " ").replace("_", " ")
    return _WORDS.get(name, plain)


def as_text(value: Any) -> str:
    """A value as a table shows it. A pair of numbers is a range.

    >>> as_text(4096), as_text([0.0, 0.01]), as_text(True), as_text(["a", "b"]), as_text(None)
    ('4,096', '0 to 0.01', 'yes', 'a, b', '')
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.7g}"
    if isinstance(value, list | tuple):
        is_range = len(value) == 2 and all(isinstance(end, int | float) for end in value)
        return (" to " if is_range else ", ").join(map(as_text, value))
    return "" if value is None else str(value)
