"""Short messages: pure rules for numbers, codings, splitting and joining."""
