"""Restarts, steps and accelerators: what every search runs on."""
