"""The state of the desk: who is there, who holds what, and for whom it rings."""
