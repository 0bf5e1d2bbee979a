"""The sets of states that Gottesman-Chuang keys come from, each with its closed forms."""

from qsig_attack.schemes.gottesman_chuang import KeyFamily
from qsig_attack.schemes.key_families.fingerprint import FingerprintKeys
from qsig_attack.schemes.key_families.ring import RingKeys
from qsig_attack.schemes.key_families.uniform import UniformKeys

FAMILIES: dict[str, type[KeyFamily]] = {
    "uniform": UniformKeys,
    "ring": RingKeys,
    "fingerprint": FingerprintKeys,
}
