"""SMPP 3.4 links to the operators."""
