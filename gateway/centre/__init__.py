"""The flows: what happens to an SMS, a position and a session."""
