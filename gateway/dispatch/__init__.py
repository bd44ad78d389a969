"""Calls the dispatch systems."""

from gateway.dispatch.client import Attempt, DispatchClient

__all__ = ["Attempt", "DispatchClient"]
