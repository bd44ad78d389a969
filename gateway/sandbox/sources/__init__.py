"""Simulated DLOC, EPOS and GIS, and the places that they tell of."""
