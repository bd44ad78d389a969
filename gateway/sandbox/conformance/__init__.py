"""Tests a vendor's dispatch service against the contract."""
