"""Reads a WSDL file and those that it imports, from its folder and never from the network."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from gateway.common.errors import SetupError
from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import Element, local_name, read_xml
from gateway.contracts.theirs.standard_schemas import is_standard

WSDL = "{http://schemas.xmlsoap.org/wsdl/}"
XSD = "{http://www.w3.org/2001/XMLSchema}"

MAX_FILE_BYTES = 5_000_000
MAX_FILES = 200

_MAX_NESTING = 100
_SUFFIXES = (".wsdl", ".xsd", ".xml")
_LOCATIONS = {
    f"{WSDL}import": "location",
    f"{XSD}import": "schemaLocation",
    f"{XSD}include": "schemaLocation",
}


class WsdlFiles:
    """Holds a WSDL file and all that it imports. Raises SetupError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = path.resolve().parent
        self._read: dict[Path, Element] = {}
        # Those in use, the WSDL itself first, each with the files that its imports stand for.
        self._used: dict[Path, dict[Element, Path]] = {}
        if self._root(path.resolve()).tag != f"{WSDL}definitions":
            raise SetupError(f"{path}: is no WSDL 1.1 file: its root is not wsdl:definitions")
        self._use(path.resolve())

    @property
    def roots(self) -> list[Element]:
        return [self._read[path] for path in self._used]

    def published(self, address: str, *, as_service: bool = False) -> dict[str, bytes]:
        """Returns the files as if served at `address`, each by its query, with "wsdl" first.

        With `as_service`, the ports are moved to that address too.
        """
        queries = {
            path: f"{'xsd' if self._read[path].tag == f'{XSD}schema' else 'wsdl'}={number}"
            for number, path in enumerate(self._used)
        } | {self.path.resolve(): "wsdl"}
        documents = {}
        for path, imports in self._used.items():
            root = copy.deepcopy(self._read[path])
            for original, element in zip(_imports(self._read[path]), _imports(root), strict=True):
                if original in imports:
                    element.set(_LOCATIONS[element.tag], f"{address}?{queries[imports[original]]}")
                elif not _is_standard_import(element) or self._is_inline(element.get("namespace")):
                    element.attrib.pop(_LOCATIONS[element.tag], "")
            for port in root.iter(f"{WSDL}port") if as_service else ():
                _move(port, address)
            documents[queries[path]] = etree.tostring(root, encoding="utf-8", xml_declaration=True)
        return documents

    def _use(self, path: Path) -> None:
        if path in self._used:
            return
        if len(self._used) >= MAX_FILES:
            raise SetupError(f"{self.path}: imports more than {MAX_FILES} files")
        self._used[path] = {}
        for element in _imports(self._root(path)):
            if target := self._imported(path, element):
                self._used[path][element] = target
                self._use(target)

    def _imported(self, importer: Path, element: Element) -> Path | None:
        """Returns the file that an import stands for, or None if it needs none.

        Toolkits name an import by the URL that served it, so it is also sought by namespace.
        """
        location, namespace = element.get(_LOCATIONS[element.tag], ""), element.get("namespace")
        relative = unquote(location).replace("\\", "/")
        for name in (relative, relative.rpartition("/")[2]):
            with suppress(OSError, ValueError):
                named = (importer.parent / name).resolve()
                if named.is_relative_to(self._folder) and named.is_file():
                    return named
        kinds = [f"{XSD}schema"]
        if element.tag == f"{WSDL}import":
            kinds.insert(0, f"{WSDL}definitions")
        elif element.tag == f"{XSD}import" and self._is_inline(namespace):
            return None
        elif element.tag == f"{XSD}include":
            namespace = next(element.iterancestors()).get("targetNamespace")
        for kind in kinds:
            found = [each for each in self._beside(kind, namespace) if each != importer]
            if len({etree.tostring(self._read[each]) for each in found}) > 1:
                raise SetupError(
                    f"{importer}: {local_name(element)} of {namespace} could mean "
                    f"{' or '.join(each.name for each in found)}; give each service its own folder"
                )
            if found:
                return found[0]
        if not location or _is_standard_import(element):
            return None
        raise SetupError(
            f"{importer}: {local_name(element)} of {namespace}: no .wsdl or .xsd file beside it "
            f"has that targetNamespace. Nothing is fetched: save {location} into that folder"
        )

    def _is_inline(self, namespace: str | None) -> bool:
        schemas = (each for root in self.roots for each in root.iterdescendants(f"{XSD}schema"))
        return any(
            each.get("targetNamespace") == namespace and each.find(f"{XSD}*[@name]") is not None
            for each in schemas
        )

    def _beside(self, kind: str, namespace: str | None) -> Iterator[Path]:
        paths = (each for each in self._folder.iterdir() if each.suffix.lower() in _SUFFIXES)
        for path in sorted(paths)[:MAX_FILES]:
            # One that cannot be read may be of no concern to this WSDL.
            with suppress(SetupError):
                root = self._root(path)
                if (root.tag, root.get("targetNamespace")) == (kind, namespace):
                    yield path

    def _root(self, path: Path) -> Element:
        if path not in self._read:
            try:
                with path.open("rb") as file:
                    content = file.read(MAX_FILE_BYTES + 1)
                if len(content) > MAX_FILE_BYTES:
                    raise SoapFault(f"is larger than the limit of {MAX_FILE_BYTES} bytes")
                self._read[path] = read_xml(content, "", _MAX_NESTING)
            except OSError as error:
                raise SetupError(f"{path}: cannot be read: {error.strerror}") from None
            except SoapFault as fault:
                problem = fault.description.replace("the message ", "")
                raise SetupError(f"{path}: {problem}") from None
        return self._read[path]


def _imports(root: Element) -> list[Element]:
    return list(root.iter(*_LOCATIONS))


def _is_standard_import(element: Element) -> bool:
    return element.tag == f"{XSD}import" and is_standard(element.get("namespace"))


def _move(port: Element, address: str) -> None:
    for element in port.iter("{*}address"):
        element.set("location", address)
    for element in port.iter("{*}Address"):
        element.text = address
