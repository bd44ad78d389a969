"""Asking where a phone is, and who is told."""
