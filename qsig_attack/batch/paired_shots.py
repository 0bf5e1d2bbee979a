"""Figures that release 0.1.0 got wrong on IBM's backends.

Their plugin returns shots grouped by outcome, and 0.1.0 took neighbours in that list, and the
k-th shots of different circuits, for independent runs. A forgery or calibration only counts shots.
"""

from collections.abc import Iterator

from qsig_attack.devices.hardware import IBM_PLUGIN
from qsig_attack.results.storage import Document

# The last two are the names of device objects.
_IBM_NAMES = (IBM_PLUGIN, "Fake", "RemoteDevice", "QiskitDevice")


def problems(saved: Document) -> Iterator[str]:
    """A problem that names the stored figure which cannot be trusted, if there is one."""
    device = str(saved["inputs"].get("device"))
    if saved["format_version"] != 1 or not device.startswith(_IBM_NAMES):
        return
    if saved["command"] == "repudiate" and saved["replay"] and not _was_one_circuit(saved):
        figure = "the replay's rate and interval are wrong (the attained rate is not affected)"
    elif saved["command"] == "simulate" and saved["inputs"]["copies"] > 1:
        figure = "the mismatch counts and verdicts are wrong"
    else:
        return
    yield (
        f"{figure}, since release 0.1.0 paired shots that {device} returns grouped by outcome; "
        "run it again with this release, into a new --out folder"
    )


def _was_one_circuit(saved: Document) -> bool:
    """Whether one shot held every position of every verifier, so that nothing was paired."""
    if saved["swap_test"] == "key":
        return True
    all_verifiers = saved["swap_test"] == "position" or "pattern" in saved["arrays"]
    all_positions = saved["settings"]["N"] == 1 or not {"states", "pattern"} & {*saved["arrays"]}
    return all_verifiers and all_positions
