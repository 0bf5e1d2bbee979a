"""The signature schemes, behind one interface. Each registers itself when it is imported."""

from qsig_attack.schemes import skoric  # noqa: I001 - the order is that of SCHEMES
from qsig_attack.schemes import key_families, game_keys

__all__ = ["game_keys", "key_families", "skoric"]
