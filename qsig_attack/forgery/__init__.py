"""Forging one position: the attacks, their evaluation, circuits, result and check."""
