"""Measuring a verifier's device, and reading what was measured."""
