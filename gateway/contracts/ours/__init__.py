"""The published contracts. The files in wsdl/ are generated from these definitions."""

from collections.abc import Callable
from functools import partial

from gateway.common.agencies import AGENCIES, Agency
from gateway.contracts.model import NEWEST_REVISION, Contract
from gateway.contracts.ours import call_centre, centre, dispatch
from gateway.contracts.wsdl import wsdl_document

__all__ = [
    "DISPATCH",
    "PUBLISHED",
    "dispatch_contract",
    "dispatch_wsdl",
    "gateway_contract",
    "gateway_wsdl",
]

GATEWAY_ADDRESS = "https://sms-centre.example/soap"
DISPATCH_ADDRESS = "https://dispatch.example/sms"


def dispatch_contract(revision: int = 1) -> Contract:
    return dispatch.CONTRACT.at(revision)


DISPATCH = dispatch_contract()


def gateway_contract(agency: Agency, revision: int = 1) -> Contract:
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
    ).at(revision)


def gateway_wsdl(agency_name: str, address: str = GATEWAY_ADDRESS, revision: int = 1) -> bytes:
    return wsdl_document(gateway_contract(AGENCIES[agency_name], revision), address)


def dispatch_wsdl(address: str = DISPATCH_ADDRESS, revision: int = 1) -> bytes:
    return wsdl_document(dispatch_contract(revision), address)


def file_name(contract_name: str, revision: int = 1) -> str:
    """In wsdl/."""
    return f"{contract_name}.wsdl" if revision == 1 else f"{contract_name}.{revision}.wsdl"


_WRITERS: dict[str, Callable[..., bytes]] = {
    **{gateway_contract(each).name: partial(gateway_wsdl, name) for name, each in AGENCIES.items()},
    DISPATCH.name: dispatch_wsdl,
}
PUBLISHED: dict[str, Callable[[], bytes]] = {
    file_name(name, revision): partial(write, revision=revision)
    for name, write in _WRITERS.items()
    for revision in range(1, NEWEST_REVISION + 1)
}
