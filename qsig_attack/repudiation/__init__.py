"""Splitting the verifiers: the attacks, their judge, replay, result and check."""
