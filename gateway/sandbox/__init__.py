"""Simulated operators, location sources and dispatch systems, over their real protocols."""
