"""A simulated telephone exchange, where the extra `exchange` is installed."""
