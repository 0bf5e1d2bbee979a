"""Closed forms and proved bounds. Nothing here imports JAX or PennyLane."""
