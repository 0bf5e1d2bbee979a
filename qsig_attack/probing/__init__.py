"""Measuring a verifier's device with probe states: `calibrate`."""
