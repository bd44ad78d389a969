"""Gives the operations of another party's WSDL in plain terms."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from zeep import exceptions, xsd
from zeep.utils import qname_attr
from zeep.wsdl import Document
from zeep.wsdl.bindings import Soap11Binding, Soap12Binding
from zeep.xsd.elements.indicators import Indicator

from gateway.common.errors import SetupError
from gateway.contracts.envelope import ADDRESSING, OLD_ADDRESSING, Style
from gateway.contracts.parsing import Element, local_name
from gateway.contracts.theirs.files import WSDL, XSD, WsdlFiles
from gateway.contracts.theirs.loading import load_documents

Kind = Literal["record", "text", "guid", "integer", "decimal", "boolean", "dateTime", "other"]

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
    """Describes one element of their schema."""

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
        """Lists the values of an enumeration, and is empty for any other type."""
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

    def _flat(self, particle: Any) -> Iterator["Slot"]:
        """Yields the elements in a group, which `flatten` has made to occur exactly once."""
        if isinstance(particle, Indicator):
            for each in particle:  # type: ignore[attr-defined]
                yield from self._flat(each)
        elif isinstance(particle, xsd.Element):
            required, repeats = not particle.is_optional, particle.accepts_multiple
            tag = str(particle.qname)
            yield Slot(tag, required, particle.nillable, repeats, particle.type, self.enumerations)
        elif not (isinstance(particle, xsd.Any) and particle.is_optional):
            yield Slot("xs:any", required=True)


@dataclass(frozen=True)
class TheirOperation:
    """Describes one operation of one binding."""

    name: str
    file: str
    document: Document
    binding: str  # its qualified name in the document
    address: str
    style: Style
    action: str
    reply_action: str
    form: str  # such as "document/literal" or "RPC/encoded"
    # These are None if the message is not one element, as in the RPC style.
    request: Slot | None
    response: Slot | None
    unmet: str | None  # what its binding demands that we do not do
    defect: str | None  # why zeep has dropped it


def read_operations(files: WsdlFiles) -> list[TheirOperation]:
    """Returns the operations of every SOAP binding, in the files' order. Raises SetupError."""
    bound = [
        each for root in files.roots for each in root.iterfind(f"{WSDL}binding/{WSDL}operation")
    ]
    # This comes first, because zeep often fails on the types of such a file.
    if {_form(each) for each in bound if each.find("*/{*}body") is not None} == {"RPC/encoded"}:
        raise SetupError(f"{files.path}: is RPC/encoded, and must be document/literal")
    operations = [
        operation
        for document in load_documents(files)
        for binding in document.bindings.values()
        if isinstance(binding, Soap11Binding | Soap12Binding)
        for operation in _operations_of(files, document, binding)
    ]
    if not operations:
        raise SetupError(f"{files.path}: has no wsdl:binding for SOAP with an operation")
    return operations


def _operations_of(files: WsdlFiles, document: Document, binding: Any) -> Iterator[TheirOperation]:
    source = next(
        each
        for root in files.roots
        for each in root.iterfind(f"{WSDL}binding[@name]")
        if qname_attr(each, "name", root.get("targetNamespace")) == binding.name
    )
    policy, enumerations = list(_policy(files, source)), _enumerations(files)
    style = Style("1.2" if isinstance(binding, Soap12Binding) else "1.1", _addressing(policy))
    # The file is walked, and not zeep's list, so that an operation that zeep has dropped is seen.
    for element in source.iterfind(f"{WSDL}operation"):
        name = element.get("name", "")
        messages = _messages(files, binding.port_name.localname, name)
        request = response = defect = None
        if not (operation := binding.all().get(name)):
            defect = "; ".join(_missing(files, document, messages)) or "is not in the wsdl:portType"
        elif operation.style == "document":
            request = _body(operation.input, enumerations)
            response = _body(operation.output, enumerations)
        action = _action(messages, "input") if style.addressing else ""
        yield TheirOperation(
            name=name,
            file=str(files.path),
            document=document,
            binding=binding.name.text,
            address=_address(files, binding.name.localname),
            style=style,
            action=(operation and operation.soapaction) or action,
            reply_action=_action(messages, "output"),
            form=_form(element),
            request=request,
            response=response,
            unmet=next((each for each in map(local_name, policy) if each in _UNMET), None),
            defect=defect,
        )


def _missing(files: WsdlFiles, document: Document, messages: list[Element]) -> Iterator[str]:
    """Yields what an operation's messages name and the files lack."""
    lookups = {"element": document.types.get_element, "type": document.types.get_type}
    for name in (each.get("message", "") for each in messages):
        found = list(_named(files, "message", name))
        if not found:
            yield f"names the message {name}, which the files lack"
        for part in (part for message in found for part in message.iterfind(f"{WSDL}part")):
            for kind in lookups.keys() & part.keys():
                try:
                    lookups[kind](wanted := qname_attr(part, kind))
                except (exceptions.LookupError, exceptions.NamespaceError):
                    yield f"names the {kind} {wanted}, which the schema lacks"


def _form(operation: Element) -> str:
    """Returns the style and the use of a binding's operation."""
    stating = (*operation.iterfind("{*}operation"), *operation.iterfind("../{*}binding"))
    is_rpc = next(filter(None, (each.get("style") for each in stating)), "") == "rpc"
    is_encoded = operation.find("*/{*}body[@use='encoded']") is not None
    return f"{'RPC' if is_rpc else 'document'}/{'encoded' if is_encoded else 'literal'}"


def _body(message: Any, enumerations: Mapping[str, list[str]]) -> Slot | None:
    """Returns the message's one element. zeep wraps several in an element of the envelope."""
    element = getattr(message, "body", None)
    if element is None or ("/soap" in (element.qname.namespace or "") and element.name == "body"):
        return None
    return Slot(str(element.qname), True, type=element.type, enumerations=enumerations)


def _enumerations(files: WsdlFiles) -> dict[str, list[str]]:
    """Returns the values of each enumeration, which zeep does not keep, by zeep's name for it.

    That is the type's own name, or else its element's.
    """
    values = defaultdict(list)
    for root in files.roots:
        for each in root.iter(f"{XSD}enumeration"):
            owner = next(filter(None, (up.get("name") for up in each.iterancestors())), "")
            values[owner].append(each.get("value", ""))
    return dict(values)


def _named(files: WsdlFiles, kind: str, name: str) -> Iterator[Element]:
    """Yields the WSDL definitions of this kind and name, whatever the name's prefix."""
    definitions = (each for root in files.roots for each in root.iterfind(WSDL + kind))
    return (each for each in definitions if _refers_to(each.get("name", ""), name))


def _refers_to(reference: str, name: str) -> bool:
    return reference.rpartition(":")[2] == name.rpartition(":")[2]


def _address(files: WsdlFiles, binding: str) -> str:
    """Returns the address of the binding's last port, or nothing if it has none."""
    addresses = [
        address.get("location", "")
        for root in files.roots
        for port in root.iterfind(f"{WSDL}service/{WSDL}port")
        if _refers_to(port.get("binding", ""), binding)
        for address in port.iterfind("{*}address")
    ]
    return addresses[-1] if addresses else ""


def _policy(files: WsdlFiles, binding: Element) -> Iterator[Element]:
    """Yields all that stands in the binding, and in the policies that it names."""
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


def _messages(files: WsdlFiles, port_type: str, operation: str) -> list[Element]:
    """Returns the operation's input, output and faults, as the port type states them."""
    return [
        message
        for port in _named(files, "portType", port_type)
        for each in port
        if each.get("name") == operation
        for message in each.iterfind("*[@message]")
    ]


def _action(messages: list[Element], direction: str) -> str:
    """Returns the WS-Addressing action of the input or the output, or nothing if it has none."""
    stated = {
        local_name(message): str(value)
        for message in messages
        for name, value in message.attrib.items()
        if str(name).endswith("}Action")
    }
    return stated.get(direction, "")
