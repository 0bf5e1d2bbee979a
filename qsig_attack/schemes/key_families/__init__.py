"""The sets of states that Gottesman-Chuang keys come from, each with its closed forms."""

from qsig_attack.schemes.key_families import fingerprint, ring, uniform

__all__ = ["fingerprint", "ring", "uniform"]
