"""The probability that one verifier accepts and another rejects, as docs/proofs.md argues it."""
