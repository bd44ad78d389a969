"""The web console at /console, for the engineer on call, and the dispatcher's desk at /desk."""

from gateway.console.app import create_console

__all__ = ["create_console"]
