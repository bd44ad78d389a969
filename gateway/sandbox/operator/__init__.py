"""A simulated mobile operator: its SMS centre and its phones."""

from gateway.sandbox.operator.connector import SimulatedConnector
from gateway.sandbox.operator.network import Network
from gateway.sandbox.operator.phones import PhoneMessage, Submitted
from gateway.sandbox.operator.queue import Delivery
from gateway.sandbox.operator.sms_centre import SimulatedOperator

__all__ = [
    "Delivery",
    "Network",
    "PhoneMessage",
    "SimulatedConnector",
    "SimulatedOperator",
    "Submitted",
]
