"""Any finite game: its description, its search, its proof, and `solve`."""
