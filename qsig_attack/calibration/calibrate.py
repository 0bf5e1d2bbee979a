"""`calibrate`: how far a device is from the ideal verifier, in the form that `plan` takes."""

from collections.abc import Iterator
from typing import Any

from qsig_attack.calibration.estimate import estimated_ranges
from qsig_attack.calibration.result import MAX_PROBED_DIM, CalibrateResult
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup, measured_rate
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import RangesRecord
from qsig_attack.schemes.choice import DEFAULT_SCHEME, GivenScheme, chosen_scheme

_WIDE_TILT = 0.1


def calibrate(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    hardware: Hardware | None = None,
) -> CalibrateResult:
    """Measure a device's false fail, false pass and tilt, for the worst of some keys.

    Args:
        scheme: A `Scheme`, or the name "skoric" or "gottesman-chuang" with the sizes below.
        keys: Gottesman-Chuang's key states: "uniform", "ring", "fingerprint", or whatever `solve`
            takes as a game.
        dim: The dimension d of one key state.
        symbols: The number S of symbols that one of Škorić's positions can sign.
        copies: The T of the plan, on which the set of keys may depend. It is 1 if left out.
        seed: The seed of everything random.
        device: A PennyLane device or its name; default.qubit if left out.
        shots: Shots for each kind of state, shared among the keys: 100,000 for a qubit, else
            16,000.
        hardware: Options for the run. Its `trials` is the number of keys to try.

    Returns:
        The three ranges, for `plan` to take as `calibration`.
    """
    copies = 1 if copies is None and isinstance(scheme, str) else copies
    chosen, seed = chosen_scheme(scheme, keys, dim, symbols, copies), checks.seed(seed)
    chosen.require_circuits()
    setup, circuits = DeviceSetup(device, shots, hardware, seed), chosen.true_signatures(seed)
    from qsig_attack.calibration.probes import probe
    from qsig_attack.devices.trials import Round, run_trials

    runner = setup.runner()
    trials = run_trials(runner, chosen.wires, lambda strata: Round(circuits(len(strata))))
    replay = measured_rate(runner, trials)
    worst, _ = replay.interval or (0.0, 1.0)
    counts, is_complete = None, False
    if chosen.dim <= MAX_PROBED_DIM:
        counts, is_complete = probe(chosen, runner, shots, seed)
    ranges, tried = (estimated_ranges(counts), len(counts.own)) if counts else (None, 0)
    return CalibrateResult(
        inputs=chosen.inputs() | setup.inputs(),
        seed=seed,
        notes=[*_notes(ranges, is_complete), *setup.notes()],
        ideal=1 - chosen.flaw,
        replay=replay,
        honest_error=ranges.false_fail[1] if ranges else max(0.0, 1 - worst / (1 - chosen.flaw)),
        device_ranges=RangesRecord.of(ranges) if ranges else None,
        keys_tried=tried,
        tried_every_key=is_complete,
        qubits=setup.runner().qubits(),
    )


def _notes(ranges: DeviceRanges | None, is_complete: bool) -> Iterator[Note]:
    if ranges is None:
        yield Note(
            f"Ranges are measured only up to d = {MAX_PROBED_DIM}, and for tests that project on "
            "one state. This is a mean over keys, from which no safe key can be planned.",
            NoteKind.WARNING,
        )
        return
    yield Note(
        "Verifiers' devices differ, and a signer can aim at that. So save one such result for each "
        "verifier with --out, and give them all to plan as --calibration. Each holds for these "
        "qubits and this size of state, until the device drifts. The device prepares its own "
        "probes, so the channel from the signer, and a frame turned against hers, stay unseen.",
        NoteKind.ASSUMPTION,
    )
    if not is_complete:
        text = "A signer may name a key that was not tried, and is worse; more --trials try more."
        yield Note(text, NoteKind.WARNING)
    if not ranges.tells_states_apart or ranges.tilt > _WIDE_TILT:
        text = "These ranges are wide. More --shots narrow them, unless the device is that noisy."
        yield Note(text, NoteKind.WARNING)
