"""Makes the boundaries file from official data. It needs the `boundaries` extra."""
