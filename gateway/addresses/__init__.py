"""The register of addresses: loading it, searching it, and putting a position in words."""
