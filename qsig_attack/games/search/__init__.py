"""The search for a game's best measurement. It never sees a bound."""
