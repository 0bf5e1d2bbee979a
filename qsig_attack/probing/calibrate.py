"""`calibrate`: how far a device is from the ideal verifier, in the form that `plan` takes."""

from typing import Any

from qsig_attack.calibration.result import MAX_PROBED_DIM, CalibrateResult, Symptom
from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.hardware import MAX_SHOTS, Hardware
from qsig_attack.devices.setup import DeviceSetup, measured_rate
from qsig_attack.inputs import checks
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import RangesRecord, Replay
from qsig_attack.schemes.choice import DEFAULT_SCHEME, DEFAULT_VERIFIER, GivenScheme, chosen_scheme
from qsig_attack.schemes.interface import SignatureScheme

MAX_CALIBRATION_SHOTS = 10**12

_NO_RANGES = Note(
    f"Ranges are measured only up to d = {MAX_PROBED_DIM}, and for tests that are projections. "
    "This is a mean over keys, from which no safe key can be planned.",
    NoteKind.WARNING,
)
_MEAN_FOR_RECORDS = Note(
    "Records need no ranges against repudiation. To plan, add your link's own errors to "
    "honest_error, and give the sum as --false-fail. False accepts, as from modes that are "
    "detected unequally, are not measured here: bound them yourself, as --false-pass.",
    NoteKind.WARNING,
)
_UNSEEN = Note(
    "No device can see the channel from the signer, a turn of its whole frame against hers, its "
    "own later drift, or how its gates would err with no probe's gates before them. Bound those in "
    "another way, and give the sums beside --calibration. Save one calibration for each verifier "
    "with --out. Each holds for these qubits and this size of state.",
    NoteKind.ASSUMPTION,
)
_UNTRIED_KEYS = Note(
    "A signer may name a key that was not tried, and is worse; more --trials try more.",
    NoteKind.WARNING,
)


def calibrate(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    verifier: str = DEFAULT_VERIFIER,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    hardware: Hardware | None = None,
) -> CalibrateResult:
    """Estimate a device's false-reject rate, false-accept rate and misalignment, by tomography.

    The three are upper confidence bounds for the worst of some keys. Results and options call
    them `false_fail`, `false_pass` and `tilt`.

    Args:
        scheme: "skoric" or "gottesman-chuang". In Python, a `Scheme` may stand for name and sizes.
        keys: Gottesman-Chuang's key states: "uniform" (the default), "ring", "fingerprint", or any
            game that `solve` takes. A .py file is run as code.
        dim: The dimension d of one key state, a number like 1024 or 2**20.
        symbols: The number S of symbols that one of Škorić's positions can sign. It divides d.
        copies: The T of the plan, on which the set of keys may depend. It is 1 if left out.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game.
        seed: The seed of everything random.
        device: The PennyLane device that runs the circuits; default.qubit if left out.
        shots: Shots for each kind of probe, shared among the keys; a run takes about eight times
            as many in all. The default is 100,000 for a qubit and else 16,000, or on an exact
            simulator as many as a key needs.
        hardware: Options for the run. Its `trials` is the number of keys to try.

    Returns:
        The three ranges, for `plan` to take as `calibration`.
    """
    if copies is None and isinstance(scheme, str):
        copies = 1
    chosen = chosen_scheme(scheme, keys, dim, symbols, copies, verifier=verifier)
    chosen.verifier.require_circuits()
    seed = checks.seed(seed)
    if shots is not None:
        shots = checks.whole("shots", shots, 1, MAX_CALIBRATION_SHOTS)
    signature_shots = shots and min(shots, MAX_SHOTS)
    setup = DeviceSetup(device, signature_shots, hardware, seed, repeats_verifier=True)
    runner = setup.runner()
    chosen.verifier.place_on(runner)

    from qsig_attack.probing.survey import planned_survey

    survey = planned_survey(chosen, runner, shots, seed) if chosen.dim <= MAX_PROBED_DIM else None
    replay = _true_signatures(chosen, setup, seed)
    ideal = 1 - chosen.flaw
    lowest_rate, _ = replay.interval or (0.0, 1.0)
    ranges, symptoms = survey.run(runner, replay) if survey else (None, [])

    doubts = set(runner.target.service.doubts)
    if Symptom.CANCELLED_GATES in symptoms:
        doubts.add(DeviceDoubt.BARRIER)
    notes = [Note(symptom.explained(), NoteKind.WARNING) for symptom in symptoms]
    if survey is None:
        notes.append(_MEAN_FOR_RECORDS if chosen.verifier.keeps_records else _NO_RANGES)
    elif ranges is not None:
        notes += [_UNSEEN, *survey.notes()]
        if not survey.has_every_key:
            notes.append(_UNTRIED_KEYS)
    return CalibrateResult(
        inputs=chosen.inputs() | setup.inputs() | {"shots": shots},
        seed=seed,
        notes=[*notes, *setup.notes()],
        ideal=ideal,
        replay=replay,
        honest_error=ranges.false_fail[1] if ranges else max(0.0, 1 - lowest_rate / ideal),
        device_ranges=RangesRecord.of(ranges) if ranges else None,
        keys_tried=len(survey.keys) if survey else 0,
        tried_every_key=bool(survey and survey.has_every_key),
        qubits=runner.qubits(),
        layout=runner.layout(),
        doubts=sorted(doubts),
        symptoms=symptoms,
        shots_for_a_key=survey.forecast.shots if survey else None,
        circuit_digest=chosen.verifier.circuit_digest(),
    )


def _true_signatures(scheme: SignatureScheme, setup: DeviceSetup, seed: int) -> Replay:
    """The mean pass rate of true signatures, on random keys as the device prepares them."""
    from qsig_attack.devices.trials import run_trials

    runner, play = setup.runner(), scheme.verifier.true_signature_trials(seed)
    return measured_rate(runner, run_trials(runner, scheme.wires, lambda keys: play(len(keys))))
