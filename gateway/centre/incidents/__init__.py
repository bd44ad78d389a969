"""Incidents: what a dispatcher has learnt, on its way to those who go."""
