"""The gateway for Czech emergency SMS."""

__version__ = "1.2.0"
