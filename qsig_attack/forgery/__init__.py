"""Forging one position: the attacks, their judge, replay, result and check."""
