"""Sending circuits to a device."""
