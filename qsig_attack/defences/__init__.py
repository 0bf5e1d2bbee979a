"""What stands between the signer and the verifiers. Each defence registers itself on import."""

from qsig_attack.defences import distributor, exchange

__all__ = ["distributor", "exchange"]
