"""Places and shapes: pure rules."""
