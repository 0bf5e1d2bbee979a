"""Where no key meets the requirements: which of them to relax."""

import math
from dataclasses import replace

from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import MAX_PROBED_WIRES
from qsig_attack.model.noise import NO_NOISE
from qsig_attack.planning.requirements import Design, Requirements, SizeList
from qsig_attack.planning.search import smallest_design
from qsig_attack.results.probabilities import probability_text
from qsig_attack.schemes.interface import MAX_WIRES, SCHEMES
from qsig_attack.schemes.verifier import PAPER_VERIFIER


def required_design(requirements: Requirements, size_lists: list[SizeList]) -> Design:
    """The smallest design. Where there is none, it raises an error that names what to relax."""
    if design := smallest_design(requirements, size_lists):
        return design
    remedies = _remedies(requirements, size_lists) + _other_schemes(requirements, size_lists)
    limit = round(math.log2(requirements.longest(size_lists[0][0])))
    raise InputError(
        f"no key of up to 2^{limit} positions meets these requirements; {', or '.join(remedies)}"
    )


def _remedies(requirements: Requirements, size_lists: list[SizeList]) -> list[str]:
    """Each is found by planning again without one requirement, so it is known to help."""
    noise = requirements.noise
    narrowed = dict(noise.narrowed())
    helpful = []
    for advice, less_noise in narrowed.items():
        if smallest_design(replace(requirements, noise=less_noise), size_lists):
            helpful.append(advice)

    remedies = [noise.remedy(helpful)] if helpful else []
    if other_size := _other_size(requirements, size_lists):
        remedies.append(other_size)
    if remedies:
        return remedies
    if narrowed and smallest_design(replace(requirements, noise=NO_NOISE), size_lists):
        return [noise.remedy([" and ".join(narrowed)])]
    if requirements.message_bits > 1 and smallest_design(
        replace(requirements, message_bits=1), size_lists
    ):
        return ["sign a shorter message", f"use {size_lists[0][0].harder}"]
    return _against_a_strong_forger(requirements, size_lists)


def _other_size(requirements: Requirements, size_lists: list[SizeList]) -> str | None:
    """The size of state that has a key, if the user's limits on it are what is in the way."""
    wires = MAX_PROBED_WIRES if requirements.noise.measured else MAX_WIRES
    free = replace(requirements, max_wires=wires, dim=None, symbols=None)
    design = None if free == requirements else smallest_design(free, size_lists)
    if design is None:
        return None
    scheme = design.scheme
    is_too_wide = requirements.dim is not None and requirements.dim > 2**requirements.max_wires
    if requirements.noise.measured and is_too_wide:
        return f"raise --max-qubits, which rules out the calibrated d = {requirements.dim}"
    if requirements.noise.measured:
        return f"calibrate at d = {scheme.dim} and S = {scheme.symbols}"
    is_limited = {
        "--max-qubits": requirements.max_wires < MAX_WIRES,
        "--dim": requirements.dim is not None,
        "--symbols": requirements.symbols is not None,
    }
    flags = " or ".join(flag for flag in is_limited if is_limited[flag])
    return (
        f"relax {flags} (the best key has {scheme.wires} qubits in a state, and "
        f"S = {scheme.symbols})"
    )


def _against_a_strong_forger(requirements: Requirements, size_lists: list[SizeList]) -> list[str]:
    allowed = requirements.within_limits(size_lists) or size_lists
    scheme = allowed[0][-1]  # the weakest forger among the sizes that were asked for
    remedies = [
        f"at d = {scheme.dim:,} and S = {scheme.symbols:,} a forger passes a position with "
        f"probability {probability_text(scheme.optimum)}, too close to a true signature's "
        f"{probability_text(1 - scheme.flaw)}, so use {scheme.harder}"
    ]
    if requirements.noise.measured and requirements.dim:
        remedies.append("calibrate larger states with more --shots")
    return remedies


def _other_schemes(requirements: Requirements, size_lists: list[SizeList]) -> list[str]:
    if (
        requirements.noise.measured or requirements.noise.loss
    ):  # these hold for one scheme's verifier alone
        return []
    asked = size_lists[0][0]
    without = "" if asked.verifier_name == PAPER_VERIFIER else " without --verifier"
    return [
        f"use --scheme {other.name}{without}, which has such a key"
        for other in SCHEMES.values()
        if other.name != asked.name
        and smallest_design(requirements, other.candidate_sizes(None, requirements.copies))
    ]
