"""Making the verifiers disagree."""
