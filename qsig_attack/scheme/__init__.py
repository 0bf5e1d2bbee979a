"""What is attacked: parameters, the forger's states, the code and the protocol."""
