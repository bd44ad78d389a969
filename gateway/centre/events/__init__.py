"""What the worker reports, and what follows from it."""
