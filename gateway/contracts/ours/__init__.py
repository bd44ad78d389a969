"""The published contracts. The files in wsdl/ are generated from these definitions."""

from collections.abc import Callable
from functools import partial

from gateway.agencies import AGENCIES, Agency
from gateway.contracts.model import Contract
from gateway.contracts.ours import call_centre, centre
from gateway.contracts.ours.dispatch import DISPATCH
from gateway.contracts.wsdl import wsdl_document

__all__ = ["DISPATCH", "PUBLISHED", "dispatch_wsdl", "gateway_contract", "gateway_wsdl"]

GATEWAY_ADDRESS = "https://sms-centre.example/soap"
DISPATCH_ADDRESS = "https://dispatch.example/sms"


def gateway_contract(agency: Agency) -> Contract:
    operations = [*centre.OPERATIONS]
    if agency.sessions:
        end_session = call_centre.END_SESSION if agency.call_centre else centre.END_SESSION
        operations += [centre.ACCEPT_SESSION, end_session, centre.MOVE_SESSION]
    if agency.call_centre:
        operations += call_centre.OPERATIONS
    return Contract(
        f"SmsCentre{agency.name.capitalize()}",
        "urn:izs:sms-centre:1",
        centre.INTRODUCTION.format(agency=agency.name, numbers=" and ".join(agency.numbers)),
        tuple(operations),
    )


def gateway_wsdl(agency_name: str, address: str = GATEWAY_ADDRESS) -> bytes:
    return wsdl_document(gateway_contract(AGENCIES[agency_name]), address)


def dispatch_wsdl(address: str = DISPATCH_ADDRESS) -> bytes:
    return wsdl_document(DISPATCH, address)


PUBLISHED: dict[str, Callable[[], bytes]] = {
    **{
        f"{gateway_contract(agency).name}.wsdl": partial(gateway_wsdl, name)
        for name, agency in AGENCIES.items()
    },
    f"{DISPATCH.name}.wsdl": dispatch_wsdl,
}
