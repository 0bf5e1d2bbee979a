"""What users type and save, turned into checked values."""
