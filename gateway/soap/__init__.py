"""The SOAP service that dispatch systems call, and the contracts of both directions."""

from gateway.soap.app import create_soap_app

__all__ = ["create_soap_app"]
