"""Writes a contract as a WSDL document.

Spyne's own writer is not used: it cannot document fields, its order changes with the hash seed,
and .NET's generators do not unwrap its message parts.
"""

import textwrap
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from gateway.contracts.model import Contract, Field, Operation, Record
from gateway.contracts.parsing import Element

_NAMESPACES = {
    "wsdl": "http://schemas.xmlsoap.org/wsdl/",
    "soap": "http://schemas.xmlsoap.org/wsdl/soap/",
    "xs": "http://www.w3.org/2001/XMLSchema",
}
_TEXT_WIDTH = 84


def _maker(prefix: str, **more: str) -> Any:
    return ElementMaker(namespace=_NAMESPACES[prefix], nsmap={prefix: _NAMESPACES[prefix], **more})


_WSDL, _SOAP, _XS = _maker("wsdl"), _maker("soap"), _maker("xs")


def wsdl_document(contract: Contract, address: str) -> bytes:
    name = contract.name
    port = f"{name}Soap"
    root = _maker("wsdl", **_NAMESPACES, tns=contract.namespace).definitions(
        _WSDL.documentation(contract.doc),
        _WSDL.types(_schema(contract)),
        *(message for each in contract.operations for message in _messages(each)),
        _WSDL.portType(*map(_abstract_operation, contract.operations), name=port),
        _WSDL.binding(
            _SOAP.binding(transport="http://schemas.xmlsoap.org/soap/http", style="document"),
            *(_bound_operation(each, contract.namespace) for each in contract.operations),
            name=port,
            type=f"tns:{port}",
        ),
        _WSDL.service(
            _WSDL.port(_SOAP.address(location=address), name=port, binding=f"tns:{port}"),
            name=name,
        ),
        name=name,
        targetNamespace=contract.namespace,
    )
    etree.indent(root)
    for documentation in root.iter("{*}documentation"):
        _wrap(documentation)
    return (
        b'<?xml version="1.0" encoding="utf-8"?>\n' + etree.tostring(root, encoding="utf-8") + b"\n"
    )


def schema_document(contract: Contract) -> bytes:
    """The XML Schema that the contract's WSDL holds."""
    return etree.tostring(_schema(contract))


def _schema(contract: Contract) -> Any:
    return _maker("xs", tns=contract.namespace).schema(
        *(
            _XS.element(_annotation(each.doc), _XS.complexType(_sequence(each)), name=each.name)
            for each in contract.wrappers
        ),
        *(
            _XS.complexType(_annotation(each.doc), _sequence(each), name=each.name)
            for each in contract.types
        ),
        targetNamespace=contract.namespace,
        elementFormDefault="qualified",
    )


def _sequence(record: Record) -> Any:
    return _XS.sequence(*map(_element, record.fields.values()))


def _element(field: Field) -> Any:
    kind = field.type
    element = _XS.element(
        _annotation(field.doc),
        name=field.name,
        type=f"tns:{kind.name}" if isinstance(kind, Record) else f"xs:{kind.value}",
    )
    if not field.required:
        element.set("minOccurs", "0")
    if field.repeats:
        element.set("maxOccurs", "unbounded")
    return element


def _annotation(text: str) -> Any:
    return _XS.annotation(_XS.documentation(text))


def _messages(operation: Operation) -> list[Any]:
    # Generators unwrap the parameters only if the part has exactly this name.
    return [
        _WSDL.message(
            _WSDL.part(name="parameters", element=f"tns:{wrapper.name}"),
            name=f"{operation.name}Soap{direction}",
        )
        for direction, wrapper in (("In", operation.request), ("Out", operation.response))
    ]


def _abstract_operation(operation: Operation) -> Any:
    return _WSDL.operation(
        _WSDL.documentation(operation.request.doc),
        _WSDL.input(message=f"tns:{operation.name}SoapIn"),
        _WSDL.output(message=f"tns:{operation.name}SoapOut"),
        name=operation.name,
    )


def _bound_operation(operation: Operation, namespace: str) -> Any:
    return _WSDL.operation(
        _SOAP.operation(soapAction=f"{namespace}/{operation.name}", style="document"),
        _WSDL.input(_SOAP.body(use="literal")),
        _WSDL.output(_SOAP.body(use="literal")),
        name=operation.name,
    )


def _wrap(documentation: Element) -> None:
    """Break a long text into lines, indented under its element."""
    lines = [
        line
        for paragraph in (documentation.text or "").splitlines()
        for line in textwrap.wrap(paragraph, _TEXT_WIDTH, break_on_hyphens=False) or [""]
    ]
    if len(lines) > 1:
        indent = "  " * len(list(documentation.iterancestors()))
        documentation.text = "\n" + textwrap.indent("\n".join(lines), f"{indent}  ") + f"\n{indent}"
