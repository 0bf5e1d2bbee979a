"""What is known of the verifiers' devices: stored calibrations, and the options on noise."""
