"""Maps a contract of ours to another party's WSDL files, once, at the start."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from urllib.parse import urlsplit

from lxml import etree

from gateway.common.errors import SetupError
from gateway.config import Config
from gateway.config.sections import OwnWsdl
from gateway.config.values import as_list
from gateway.contracts.model import BOOLEAN, Contract, Operation, Record, Scalar, WireDict
from gateway.contracts.ours import gateway_contract
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.files import WsdlFiles
from gateway.contracts.theirs.matching import Matcher, Names
from gateway.contracts.theirs.nodes import Node, comparable
from gateway.contracts.theirs.reading import TheirOperation, read_operations


@dataclass(frozen=True)
class MappedOperation:
    ours: Operation
    theirs: TheirOperation
    request: Node
    response: Node
    namespace: str  # ours

    def our_request(self, theirs: Element) -> Element:
        """Returns their request in our names. Raises SoapFault."""
        ours = etree.Element(f"{{{self.namespace}}}{self.ours.name}")
        self.request.read(theirs, ours, strict=True)
        return ours

    def our_response(self, theirs: Element) -> Element:
        """Returns their response in our names. Raises SoapFault."""
        ours = etree.Element(f"{{{self.namespace}}}{self.ours.response.name}")
        self.response.read(theirs, ours, strict=False)
        return ours

    def their_response(self, result: WireDict) -> bytes:
        return self.response.render(self.response.their_values({self.ours.result.name: result}))


class ContractMapping:
    """Ties each operation of ours to one of theirs. It is thread-safe.

    With `urls_for` we call them, at those URLs; without it they call us.
    Raises SetupError with a line for each element that cannot work.
    """

    def __init__(
        self,
        contract: Contract,
        settings: OwnWsdl,
        *,
        urls_for: Callable[[str], Sequence[str]] | None = None,
        essential: Collection[str] = (),
        unused: Collection[str] = (),
    ) -> None:
        paths: list[Path] = as_list(settings.wsdl)
        self.files = [WsdlFiles(path) for path in paths]
        self.operations: dict[str, MappedOperation] = {}
        self.lines: list[str] = []
        self._contract, self._names, self._unused = contract, Names(settings.rename), unused
        self._we_call = urls_for is not None
        self._problems: list[str] = []
        offered = [each for files in self.files for each in read_operations(files)]
        self._check_renamed(settings)
        for ours in contract.operations:
            in_order = _best_first(offered, urls_for(ours.name) if urls_for else ())
            if theirs := self._names.find(ours.name, {each.name: each for each in in_order[::-1]}):
                self._map(ours, theirs)
            else:
                self.lines.append(f"{ours.name}: they have none")
        taken = {each.theirs.name for each in self.operations.values()}
        spare = sorted({each.name for each in offered} - taken)
        self.lines += [f"not used of theirs: {', '.join(spare)}"] * bool(spare)
        needed = essential or ([] if self.operations else [contract.operations[0].name])
        for name in (each for each in needed if f"{each}: they have none" in self.lines):
            likely = get_close_matches(name, spare, 1, 0) or ["THEIR_NAME"]
            self._problems.append(
                f"{paths[0]}: has no operation {name}; if it has another name, "
                f'add rename = {{ {name} = "{likely[0]}" }}'
            )
        if self._problems:
            raise SetupError("\n".join(dict.fromkeys(self._problems)))

    def _map(self, ours: Operation, theirs: TheirOperation) -> None:
        if theirs.defect:
            problems = [f"{theirs.name} {theirs.defect}"]
        elif theirs.unmet and self._we_call:
            problems = [f"{theirs.name}: its binding demands {theirs.unmet}, which we do not do"]
        elif not (theirs.request and theirs.response):
            problems = [
                f"{theirs.name} must be document/literal, with one part in and one out; "
                f"it is {theirs.form}"
            ]
        else:
            asking = Matcher(self._names, self._we_call, self._unused)
            request = asking.message(ours.request, theirs.request)
            answers = [
                (
                    matcher := Matcher(self._names, not self._we_call, self._unused),
                    matcher.message(each, theirs.response),
                )
                for each in self._responses(ours)
            ]
            answering, response = next(
                (each for each in answers if not each[0].problems), answers[0]
            )
            namespace = self._contract.namespace
            self.operations[ours.name] = MappedOperation(ours, theirs, request, response, namespace)
            problems = asking.problems + answering.problems
            addressing = " with WS-Addressing" * bool(theirs.style.addressing)
            self.lines += [
                f"{ours.name} = {theirs.request.tag}, SOAP {theirs.style.version}{addressing}, "
                f'action "{theirs.action}"',
                *(f"  {line}" for line in (*asking.lines, *answering.lines)),
            ]
        self._problems += [f"{theirs.file}: {each}" for each in problems]

    def _responses(self, ours: Operation) -> Iterator[Record]:
        """Yields each form of response: they may accept an item as any operation of ours does."""
        yield ours.response
        results: list[Scalar | Record] = [each.result.type for each in self._contract.operations]
        for result in dict.fromkeys([*results, BOOLEAN]) if self._we_call else ():
            yield Operation(ours.name, "", returns=result).response

    def _check_renamed(self, settings: OwnWsdl) -> None:
        """Reports each slip in `rename`, which would otherwise do nothing in silence."""
        records = [*self._contract.wrappers, *self._contract.types]
        fields = [each for record in records for each in record.fields.values()]
        values = [value for each in fields for value in each.values]
        ours = [*(each.name for each in records), *(each.name for each in fields), *values]
        elements = [each for files in self.files for root in files.roots for each in root.iter("*")]
        names = {comparable(each.get("name", "")) for each in elements}
        listed = {comparable(each.get("value", "")) for each in elements} - {""}
        for name, new in settings.rename.items():
            if comparable(new) in listed or comparable(name) in map(comparable, values):
                continue
            if comparable(name) not in map(comparable, ours):
                likely = "".join(f"; did you mean {n}?" for n in get_close_matches(name, ours, 1))
                self._problems.append(f"rename: {self._contract.name} has no {name}{likely}")
            elif comparable(new) not in names:
                self._problems.append(f"rename: {self.files[0].path} has no {new}")


def _best_first(offered: Sequence[TheirOperation], urls: Sequence[str]) -> list[TheirOperation]:
    """Puts first the operations of the binding at the path that we call."""
    paths = {urlsplit(url).path.lower() for url in urls}

    def is_elsewhere(each: TheirOperation) -> bool:
        return "/" + each.address.lower().partition("//")[2].partition("/")[2] not in paths

    return sorted(offered, key=lambda each: (is_elsewhere(each), bool(each.unmet or each.defect)))


def served_mapping(config: Config, served: OwnWsdl) -> ContractMapping:
    """Maps a `soap.contract`, with the fields that any client may be sent. Raises SetupError."""
    revision = max((client.revision for client in config.clients), default=1)
    return ContractMapping(gateway_contract(config.agency, revision), served)
