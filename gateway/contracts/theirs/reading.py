"""Has zeep read another party's WSDL, and gives its operations in plain terms."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from zeep import xsd
from zeep.exceptions import ZeepWarning
from zeep.wsdl import Document
from zeep.wsdl.bindings import Soap11Binding, Soap12Binding
from zeep.xsd.elements.indicators import Indicator

from gateway.contracts.envelope import ADDRESSING, OLD_ADDRESSING, Style
from gateway.contracts.parsing import Element, local_name
from gateway.contracts.theirs.files import WSDL, XSD, WsdlFiles
from gateway.errors import SetupError

Kind = Literal["record", "text", "guid", "integer", "decimal", "boolean", "dateTime", "other"]

# zeep asks for the files under this address, and gets them from memory.
_NOWHERE = "http://wsdl.invalid/"
_KINDS: tuple[tuple[Any, Kind], ...] = (
    (xsd.ComplexType, "record"),
    (xsd.String, "text"),
    (xsd.Boolean, "boolean"),
    (xsd.DateTime, "dateTime"),
    (xsd.Integer, "integer"),
    (xsd.Decimal | xsd.Double | xsd.Float, "decimal"),
)
# Assertions of a policy that an HTTP login and TLS cannot meet.
_UNMET = (
    "SymmetricBinding",
    "AsymmetricBinding",
    "UsernameToken",
    "IssuedToken",
    "RMAssertion",
    "SecureConversationToken",
    "IncludeTimestamp",
    "BinaryEncoding",
)


@dataclass(frozen=True, eq=False)
class Slot:
    """An element of theirs."""

    tag: str
    required: bool
    nillable: bool = False
    repeats: bool = False
    type: Any = None  # zeep's
    enumerations: Mapping[str, list[str]] = field(default_factory=dict, repr=False)

    @cached_property
    def name(self) -> str:
        return self.tag.rpartition("}")[2]

    @property
    def type_name(self) -> str:
        return str(getattr(self.type, "name", None) or "anyType")

    @cached_property
    def kind(self) -> Kind:
        kind: Kind = next((kind for of, kind in _KINDS if isinstance(self.type, of)), "other")
        return "guid" if kind == "text" and self.type_name.lower() == "guid" else kind

    @property
    def values(self) -> list[str]:
        """Empty unless it is an enumeration."""
        return [] if self.kind == "record" else self.enumerations.get(self.type_name, [])

    @cached_property
    def children(self) -> list["Slot"]:
        if self.kind != "record":
            return []
        attributes = (each for _, each in self.type.attributes if getattr(each, "required", False))
        return [
            *(Slot(f"@{each.name}", required=True) for each in attributes),
            *(slot for _, each in self.type.elements_nested for slot in self._flat(each)),
        ]

    def _flat(
        self, particle: Any, required: bool = True, repeats: bool = False
    ) -> Iterator["Slot"]:
        required, repeats = (
            required and particle.min_occurs > 0,
            repeats or particle.max_occurs != 1,
        )
        if isinstance(particle, Indicator):
            required = required and not isinstance(particle, xsd.Choice)
            for each in particle:  # type: ignore[attr-defined]
                yield from self._flat(each, required, repeats)
        elif isinstance(particle, xsd.Element):
            tag = str(particle.qname)
            yield Slot(tag, required, particle.nillable, repeats, particle.type, self.enumerations)
        elif required:
            yield Slot("xs:any", required=True)


@dataclass(frozen=True)
class TheirOperation:
    name: str
    file: str
    address: str
    style: Style
    action: str
    reply_action: str
    # None if it is not one element, as in the RPC style.
    request: Slot | None
    response: Slot | None
    unmet: str | None  # what its binding demands that we do not do


def read_operations(files: WsdlFiles) -> list[TheirOperation]:
    """Those of every SOAP binding, in the order of the files. Raises SetupError."""
    document = _parsed(files)
    addresses = {
        port.binding.name: str((port.binding_options or {}).get("address", ""))
        for service in document.services.values()
        for port in service.ports.values()
    }
    bindings: dict[Any, Any] = {
        binding.name: binding
        for definition in [document, *document._definitions.values()]
        for binding in definition.bindings.values()
        if isinstance(binding, Soap11Binding | Soap12Binding)
    }
    enumerations = _enumerations(files)
    operations = []
    for name, binding in bindings.items():
        policy = list(_policy(files, name.localname))
        style = Style("1.2" if isinstance(binding, Soap12Binding) else "1.1", _addressing(policy))
        for each in binding.all().values():
            action, reply_action = _actions(files, binding.port_name.localname, each.name)
            request, response = (
                _body(message, enumerations) if each.style == "document" else None
                for message in (each.input, each.output)
            )
            operations.append(
                TheirOperation(
                    each.name,
                    str(files.path),
                    addresses.get(name, ""),
                    style,
                    each.soapaction or (action if style.addressing else ""),
                    reply_action,
                    request,
                    response,
                    next((each for each in map(local_name, policy) if each in _UNMET), None),
                )
            )
    if not operations:
        raise SetupError(f"{files.path}: has no wsdl:binding for SOAP with an operation")
    return operations


class _FromMemory:
    """zeep's transport, as far as loading needs one."""

    def __init__(self, documents: Mapping[str, bytes]) -> None:
        self._documents = documents

    def load(self, url: str) -> bytes:
        if not url.startswith(f"{_NOWHERE}?"):
            raise LookupError(f"it needs {url}, and nothing is fetched")
        return self._documents[url.partition("?")[2]]


def _parsed(files: WsdlFiles) -> Any:
    transport: Any = _FromMemory(files.published(_NOWHERE))
    try:
        with warnings.catch_warnings():
            # With a warning zeep drops an operation whose message it cannot find.
            warnings.filterwarnings("error", category=ZeepWarning)
            return Document(f"{_NOWHERE}?wsdl", transport)
    except Exception as error:
        # A file that is wrong in an unusual way makes zeep raise almost anything.
        cause = " ".join(str(error).replace(_NOWHERE, "").split())[:300] or type(error).__name__
        raise SetupError(f"{files.path}: is not a usable WSDL: {cause}") from None


def _body(message: Any, enumerations: Mapping[str, list[str]]) -> Slot | None:
    """A body of several parts is wrapped by zeep in an element of the envelope."""
    element = getattr(message, "body", None)
    if element is None or ("/soap" in (element.qname.namespace or "") and element.name == "body"):
        return None
    return Slot(str(element.qname), True, type=element.type, enumerations=enumerations)


def _enumerations(files: WsdlFiles) -> dict[str, list[str]]:
    """zeep keeps none. It names a type that has no name after its element."""
    values = defaultdict(list)
    for root in files.roots:
        for each in root.iter(f"{XSD}enumeration"):
            owner = next(filter(None, (up.get("name") for up in each.iterancestors())), "")
            values[owner].append(each.get("value", ""))
    return dict(values)


def _named(files: WsdlFiles, tag: str, name: str) -> Iterator[Element]:
    return (each for root in files.roots for each in root.iter(tag) if each.get("name") == name)


def _policy(files: WsdlFiles, binding_name: str) -> Iterator[Element]:
    """All that stands in the binding, and in the policies that it names."""
    for binding in _named(files, f"{WSDL}binding", binding_name):
        yield from binding.iter("*")
        named = {each.get("URI", "").lstrip("#") for each in binding.iter("{*}PolicyReference")}
        for policy in (each for root in files.roots for each in root.iter("{*}Policy")):
            if named.intersection(policy.attrib.values()):
                yield from policy.iter("*")


def _addressing(policy: list[Element]) -> str | None:
    for each in policy:
        if local_name(each) in ("UsingAddressing", "Addressing"):
            return OLD_ADDRESSING if OLD_ADDRESSING in each.tag else ADDRESSING
    return None


def _actions(files: WsdlFiles, port_type: str, operation: str) -> tuple[str, str]:
    """Of WS-Addressing: for the request and for the response."""
    stated = {
        local_name(message): str(value)
        for port in _named(files, f"{WSDL}portType", port_type)
        for each in port
        if each.get("name") == operation
        for message in each
        for name, value in message.attrib.items()
        if str(name).endswith("}Action")
    }
    return stated.get("input", ""), stated.get("output", "")
