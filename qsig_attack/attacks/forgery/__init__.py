"""Forging one symbol."""
