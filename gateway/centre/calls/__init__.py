"""The telephone beside the desk: voice calls, and the substitute calls on the exchange."""
