"""The signature schemes and their verifiers. Each registers itself when it is imported."""

from qsig_attack.schemes import skoric  # noqa: I001 - the order is that of SCHEMES
from qsig_attack.schemes import key_families, game_keys, verifiers

__all__ = ["game_keys", "key_families", "skoric", "verifiers"]
