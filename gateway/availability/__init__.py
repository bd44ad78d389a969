"""Reads the ledger of when the gateway and its peers worked, for any period."""
