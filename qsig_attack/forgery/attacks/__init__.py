"""The searches for a forgery, one to a file. They never see a bound."""
