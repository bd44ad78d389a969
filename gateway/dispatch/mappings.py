"""Ties our dispatch contract to the WSDL that a destination follows."""

from functools import cache
from typing import cast

from gateway.common.agencies import Agency
from gateway.common.resources import WSDL_DIR
from gateway.config.sections import Destination, OwnWsdl
from gateway.config.values import PushOperation
from gateway.contracts.ours import dispatch_contract, file_name
from gateway.contracts.theirs.mapping import ContractMapping


def mapping_for(destination: Destination, agency: Agency) -> ContractMapping:
    """Returns the mapping to the destination's own WSDL, or else to ours. Raises SetupError."""
    if not destination.wsdl:
        return published_mapping(destination.revision)
    return ContractMapping(
        dispatch_contract(destination.revision),
        destination,
        urls_for=lambda operation: destination.urls_for(cast(PushOperation, operation)),
        essential=["ReceiveSms", *destination.operation_urls],
        unused=[] if agency.sessions else ["Odchozi"],
    )


@cache
def published_mapping(revision: int) -> ContractMapping:
    """Returns the mapping to the Dispatch WSDL that we publish, in which every name is ours."""
    contract = dispatch_contract(revision)
    published = OwnWsdl(wsdl=WSDL_DIR / file_name(contract.name, revision))
    return ContractMapping(contract, published, urls_for=lambda _: ())
