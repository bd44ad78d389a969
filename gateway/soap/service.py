"""Translates each SOAP operation into a call of the centre, and its outcome into a result."""

import re
from functools import cache
from typing import Any

from gateway.centre.access import Actor
from gateway.centre.api import Centre
from gateway.common import metrics
from gateway.common.errors import ErrorCode, Refusal
from gateway.contracts.model import Field, Operation, Record, WireDict

# Every other name of an operation or parameter is the SOAP name in snake case.
_RENAMED = {
    "LocalizationRequest": "request_localization",
    "kodKraj": "region",
    "typDat": "data_type",
    "parameter": "parameters",
}


def perform(centre: Centre, caller: Actor, operation: Operation, arguments: WireDict) -> WireDict:
    keywords = {
        python_name(name): _argument(field, arguments)
        for name, field in operation.request.fields.items()
    }
    try:
        outcome = getattr(centre, python_name(operation.name))(caller, **keywords) or {}
    except Refusal as refusal:
        outcome = {"ErrrorCode": refusal.code, "ErrrorDescription": refusal.description}
    result = {"RequestId": arguments["requestId"], "ErrrorCode": ErrorCode.OK, **outcome}
    metrics.count(metrics.SOAP_CALLS, operation.name, int(result["ErrrorCode"]))
    return result


@cache
def python_name(soap_name: str) -> str:
    return _RENAMED.get(soap_name) or re.sub("(?<=.)(?=[A-Z])", "_", soap_name).lower()


def _argument(field: Field, arguments: WireDict) -> Any:
    if field.repeats and isinstance(field.type, Record):
        return [tuple(each.values()) for each in arguments.get(field.name, [])]
    return arguments.get(field.name)
