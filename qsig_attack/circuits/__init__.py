"""PennyLane building blocks, and the devices that run them."""
