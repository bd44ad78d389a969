"""The half of a node that talks to operators, sources and dispatch systems."""

from gateway.worker.worker import Worker

__all__ = ["Worker"]
