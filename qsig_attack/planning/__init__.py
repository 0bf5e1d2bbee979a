"""The smallest safe key, and the closed forms at one size."""
