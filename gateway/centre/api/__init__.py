"""What a dispatch system can ask of the gateway: one method for each SOAP operation.

A method returns the fields of its result, or None if it has none, and raises Refusal.
"""

from gateway.centre.api.call_centre import CallCentreOperations
from gateway.centre.api.localization import LocalizationOperations
from gateway.centre.api.sessions import SessionOperations
from gateway.centre.api.sms import SmsOperations
from gateway.centre.api.subscriptions import SubscriptionOperations

__all__ = ["Centre"]


class Centre(
    CallCentreOperations,
    LocalizationOperations,
    SessionOperations,
    SmsOperations,
    SubscriptionOperations,
):
    """Thread-safe."""
