"""Sharing a machine's GPUs among local workers. It loads no JAX, which would claim them."""

import os
import subprocess

_VISIBLE = "CUDA_VISIBLE_DEVICES"


def worker_environments(workers: int) -> list[dict[str, str]]:
    """For each worker, the variables that give it cards of its own while there are enough."""
    cards = _cards()
    environments = []
    for worker in range(workers):
        environment = take_memory_as_needed()
        if cards:
            environment[_VISIBLE] = ",".join(cards[worker % len(cards) :: workers])
        environments.append(environment)
    return environments


def take_memory_as_needed() -> dict[str, str]:
    """The environment variable that makes JAX take a card's memory only as it needs it.

    Left alone, JAX takes three quarters at once, and a second process finds none.
    """
    name = "XLA_PYTHON_CLIENT_PREALLOCATE"
    return {name: os.environ.get(name, "false")}


def _cards() -> list[str]:
    """The GPUs that this process may use."""
    if _VISIBLE in os.environ:
        return [card.strip() for card in os.environ[_VISIBLE].split(",") if card.strip()]
    query = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
    try:
        listed = subprocess.run(query, capture_output=True, text=True, check=True, timeout=30)
    except (OSError, subprocess.SubprocessError):
        return []
    return listed.stdout.split()
