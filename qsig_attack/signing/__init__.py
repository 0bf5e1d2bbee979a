"""The protocol: keys, the distributor, signatures, and their run through circuits."""
