"""The published contracts, under the names by which programs import them."""

from gateway.contracts.ours import (
    DISPATCH,
    PUBLISHED,
    dispatch_wsdl,
    gateway_contract,
    gateway_wsdl,
)

__all__ = ["DISPATCH", "PUBLISHED", "dispatch_wsdl", "gateway_contract", "gateway_wsdl"]
