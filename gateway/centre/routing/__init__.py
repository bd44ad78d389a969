"""A conversation on 155 or 112: who joins it, which region gets it, and how it ends."""
