"""The signature schemes, behind one interface."""
