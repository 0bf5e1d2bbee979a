"""Splitting the verifiers: the attacks, their evaluation, circuits, result and check."""
