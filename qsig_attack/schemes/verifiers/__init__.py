"""The tests that verifiers apply, one to a file."""

from qsig_attack.schemes.verifiers import fingerprint, game, key_state, on_arrival, sifting

__all__ = ["fingerprint", "game", "key_state", "on_arrival", "sifting"]
