"""Wakes someone: sends the problems to each [[notify]], and keeps the [heartbeat] going."""
