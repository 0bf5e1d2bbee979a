"""Plain data: sizes, codes, the parity basis and the devices' ranges."""
