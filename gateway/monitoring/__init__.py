"""How a deployment is doing: one overview for the console, /metrics and `status`; and `check`."""
