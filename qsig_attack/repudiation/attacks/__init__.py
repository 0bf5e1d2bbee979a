"""The searches for a cheating signer, one to a file. They never see a bound."""
