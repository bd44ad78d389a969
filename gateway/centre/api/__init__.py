"""What a dispatch system can ask of the gateway: one method for each SOAP operation.

A method reads its parameters and calls an action or a reading. It returns the fields of its
result, or None if it has none, and raises Refusal.
"""

from gateway.centre.api.call_centre import CallCentreOperations
from gateway.centre.api.localization import LocalizationOperations
from gateway.centre.api.sessions import SessionOperations

__all__ = ["Centre"]


class Centre(CallCentreOperations, LocalizationOperations, SessionOperations):
    """It is thread-safe."""
