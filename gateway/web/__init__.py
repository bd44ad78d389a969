"""The half of a node that answers HTTP: SOAP, the probes, the metrics and the console."""

from gateway.web.app import create_app

__all__ = ["create_app"]
