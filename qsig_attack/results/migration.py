"""Results of earlier formats, with what those left unsaid. The files themselves never change."""

from collections.abc import Callable

from qsig_attack.model.device_ranges import IDEAL
from qsig_attack.model.noise import DEVICES_ALIKE, AlikeNoise
from qsig_attack.results.storage import FORMAT_VERSION, Document

SHARED_ERRORS = (
    "Release 0.3.0 measured these ranges with probes that share the verifier's errors, so they may "
    "be far too narrow. Run calibrate again, and plan from the new result."
)
_LAST_WITH_ALIKE_DEVICES = 2
_LAST_WITH_SHARED_ERRORS = 3
# Format 3 kept a calibration's doubts only as words, in its notes and its device's name.
_DOUBTS_IN_3 = {
    "barrier": ("may drop it",),
    "mitigation": ("not raw shots",),
    "rewiring": ("braket.aws", "Braket AwsDevice", "ionq.qpu", "IonQ QPU"),
}
_PAPER_VERIFIER = {"verifier": "paper"}  # the only one up to format 3
_WITH_A_VERIFIER = ("bounds", "forge", "repudiate", "plan", "simulate")
_CEILING = {"forgery_proof": "ceiling", "load_certificate": None}
_NOISES = ("honest_error", "qubit_error", "mismatch")


def migrated(document: Document) -> Document:
    """The document with today's fields and its old meaning. Its checksum no longer applies."""
    if "inputs" not in document:
        return document
    version = document.get("format_version", FORMAT_VERSION)
    if version > _LAST_WITH_ALIKE_DEVICES:  # only a migration may ask for the old model
        inputs = {name: v for name, v in document["inputs"].items() if name != DEVICES_ALIKE}
        document = document | {"inputs": inputs}
    for last_version, unsaid in _UNSAID.items():
        if version <= last_version:
            inputs, fields = unsaid(document)
            document = document | fields | {"inputs": inputs | document["inputs"]}
    return document


def has_shared_errors(format_version: float) -> bool:
    """Whether a calibration of this format probed a test with the inverse of its own gates."""
    return format_version <= _LAST_WITH_SHARED_ERRORS


def rests_on_shared_errors(document: Document) -> bool:
    """Whether a result is such a calibration, or was computed from one."""
    if document.get("command") == "calibrate":
        has_ranges = document.get("device_ranges")
    else:
        has_ranges = document.get("inputs", {}).get("measured")
    return bool(has_ranges) and has_shared_errors(document["format_version"])


def assumes_alike_devices(document: Document) -> bool:
    """Whether a migrated result allowed for noise, but not for devices that differ."""
    inputs = document.get("inputs", {})
    return bool(inputs.get(DEVICES_ALIKE)) and any(map(inputs.get, _NOISES))


def _unsaid_in_3(document: Document) -> tuple[Document, Document]:
    """The inputs and fields that format 3 implied: the verifier, and a calibration's doubts."""
    command = document.get("command")
    if command != "calibrate":
        inputs = _PAPER_VERIFIER if command in _WITH_A_VERIFIER else {}
        return inputs, {}
    text = " ".join([*document["notes"], document["replay"]["device"]])
    doubts = [doubt for doubt, signs in _DOUBTS_IN_3.items() if any(s in text for s in signs)]
    return _PAPER_VERIFIER, {"doubts": doubts}


def _unsaid_in_2(document: Document) -> tuple[Document, Document]:
    """The inputs and fields that format 2 implied: devices that are exactly alike."""
    if document.get("command") == "calibrate":
        return {}, {"device_ranges": None}
    if document.get("command") not in ("plan", "repudiate", "simulate"):
        return {}, {}
    noise = AlikeNoise(*(document["inputs"].get(name, 0.0) for name in _NOISES))

    def ranges(key: Document) -> Document:
        return {"device_ranges": noise.ranges((key["d"] - 1).bit_length()).as_json()}

    fields = ranges(document["key"]) if "key" in document else {"device_ranges": IDEAL.as_json()}
    if document["command"] == "plan":
        names = filter(document.get, ("certified", "certified_gottesman_chuang"))
        keys = {
            name: document[name] | ranges(document[name]) | {"code": "random"} for name in names
        }
        fields = keys | ranges(min(keys.values(), key=lambda key: key["qubits"]))
    return {DEVICES_ALIKE: True}, fields


def _unsaid_in_1(document: Document) -> tuple[Document, Document]:
    """The inputs and fields that format 1 implied: Škorić's scheme, with no defence."""
    match document.get("command"):
        case "plan":
            inputs = {"defence": "none", "mismatch": 0.0, "qubit_error": 0.0, "scheme": "skoric"}
            fields = {"defence": "none", "smallest": "skoric", "certified_gottesman_chuang": None}
            return inputs, fields | {"certified": document["certified"] | _CEILING}
        case "repudiate":
            defence = {"defence": "swap-test" if document["swap_test"] == "position" else "none"}
            return defence | {"mismatch": 0.0, "scheme": "skoric"}, defence
        case "simulate":
            return {"scheme": "skoric", "defence": "none"}, {"defence": "none", "repudiated": None}
        case "bounds":
            added: Document = {"claimed": document["p1"]}
            if document["log10_forgery_bound"] is not None:
                added |= _CEILING
            return {"scheme": "skoric"}, added
        case "forge":
            return {"scheme": "skoric"}, {"claimed": document["p1"]}
        case "calibrate":
            return {"scheme": "skoric"}, {}
    return {}, {}


_UNSAID: dict[int, Callable[[Document], tuple[Document, Document]]] = {
    1: _unsaid_in_1,
    2: _unsaid_in_2,
    3: _unsaid_in_3,
}
