"""Searches for attacks. None of them can see the bounds."""
