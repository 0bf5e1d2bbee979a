"""Where a search runs."""

from typing import Any

import jax

from qsig_attack.errors import InputError

# XLA's older code generator for processors compiles our loops in half the time, and is as fast.
QUICK_COMPILE = {"xla_cpu_use_fusion_emitters": False}


def find_devices(accelerator: str) -> tuple[Any, ...]:
    """Every local device of the kind asked for. "gpu" never falls back to the processor."""
    try:
        return tuple(jax.local_devices(backend=None if accelerator == "auto" else accelerator))
    except RuntimeError:
        raise InputError(
            f"JAX finds no {accelerator.upper()} here; install qsig-attack's gpu extra on a "
            "Linux machine that has one (on Windows, inside WSL 2), or use --accelerator auto"
        ) from None
