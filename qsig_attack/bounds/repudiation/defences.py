"""What may stand between the signer and the verifiers, and the bound that each step earns."""

from qsig_attack.bounds.repudiation.same_state import log_union_bound
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.bounds.repudiation.swap_tested import log_quick_swap_tested_bound
from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings

DEFENCES = ("none", "shuffle", "swap-test")


def log_planning_bound(
    defence: str, settings: Settings, copies: int, ranges: DeviceRanges = IDEAL, strikes: float = 0
) -> float:
    """The bound on repudiation that keys are planned by. With no defence, product states only."""
    if not ranges.are_alike:  # equal product states, and tested ones, are their own shuffle
        return log_unlike_bound(settings, copies, ranges)
    if defence == "none":
        return log_union_bound(settings, copies)
    bound = log_shuffle_bound if defence == "shuffle" else log_quick_swap_tested_bound
    return bound(settings, copies, strikes)


def require_defence(noise: Noise, defence: str) -> None:
    """Refuse noise that is given for the sake of a cheating signer, if nothing stops her."""
    if noise.mismatch and defence == "none":
        raise InputError(
            "without a defence, no bound covers a signer who cheats verifiers whose noise differs; "
            "use --defence shuffle with --mismatch"
        )
