"""Ties our dispatch contract to the WSDL that a dispatch system or a service follows."""

from functools import cache
from typing import cast

from gateway.common.agencies import Agency
from gateway.common.resources import WSDL_DIR
from gateway.config.sections import Destination, OwnWsdl, Receiver
from gateway.config.values import PushOperation
from gateway.contracts.ours import dispatch_contract, file_name
from gateway.contracts.ours.dispatch import FOR_SERVICES
from gateway.contracts.theirs.mapping import ContractMapping

_OF_SERVICES = 3  # This revision brought ReceiveIncident.


def mapping_for(receiver: Receiver, agency: Agency) -> ContractMapping:
    """Returns the mapping to the receiver's own WSDL, or else to ours. Raises SetupError."""
    if not receiver.wsdl:
        return published_mapping(revision_of(receiver))
    contract, essential = FOR_SERVICES, ["ReceiveIncident"]
    if isinstance(receiver, Destination):
        contract = dispatch_contract(receiver.revision)
        essential = ["ReceiveSms", *receiver.operation_urls, *essential * receiver.takes_incidents]
    return ContractMapping(
        contract,
        receiver,
        urls_for=lambda operation: receiver.urls_for(cast(PushOperation, operation)),
        essential=essential,
        unused=[] if agency.sessions else ["Odchozi"],
    )


def revision_of(receiver: Receiver) -> int:
    return receiver.revision if isinstance(receiver, Destination) else _OF_SERVICES


@cache
def published_mapping(revision: int) -> ContractMapping:
    """Returns the mapping to the Dispatch WSDL that we publish, in which every name is ours."""
    contract = dispatch_contract(revision)
    published = OwnWsdl(wsdl=WSDL_DIR / file_name(contract.name, revision))
    return ContractMapping(contract, published, urls_for=lambda _: ())
