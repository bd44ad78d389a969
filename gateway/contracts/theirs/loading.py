"""Has zeep parse their WSDL files, from memory and never from the network."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import zeep
from lxml import etree
from zeep.wsdl import Document

from gateway.common.errors import SetupError
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.files import WSDL, XSD, WsdlFiles
from gateway.contracts.theirs.flattening import flatten
from gateway.contracts.theirs.standard_schemas import is_standard, stand_in

# zeep asks for the files under this address.
_NOWHERE = "http://wsdl.invalid/"

# zeep only warns when it drops an operation. The mapping reports that, if we need the operation.
warnings.filterwarnings("ignore", category=UserWarning, module=r"zeep\.wsdl\.")


def load_documents(files: WsdlFiles) -> list[Document]:
    """Returns a document for each file with a binding, since zeep lists no imported binding.

    Files with the same content are parsed once, and share the result. Raises SetupError.
    """
    try:
        return _parsed(tuple(files.published(_NOWHERE).items()))
    except Exception as error:
        # A file that is wrong in an unusual way makes zeep raise almost anything.
        cause = " ".join(str(error).replace(_NOWHERE, "").split())[:300] or type(error).__name__
        raise SetupError(f"{files.path}: is not a usable WSDL: {cause}") from None


@functools.lru_cache(maxsize=32)
def _parsed(contents: tuple[tuple[str, bytes], ...]) -> list[Document]:
    roots = {f"{_NOWHERE}?{query}": etree.fromstring(content) for query, content in contents}
    flatten(list(roots.values()))
    for each in (each for root in roots.values() for each in root.iter(f"{XSD}import")):
        namespace = each.get("namespace", "")
        if is_standard(namespace) and each.get("schemaLocation") not in roots:
            each.set("schemaLocation", namespace)
    transport: Any = _FromMemory(roots)
    bound = (url for url, root in roots.items() if root.find(f"{WSDL}binding") is not None)
    return [Document(url, transport) for url in bound]


class _FromMemory(zeep.Transport):
    def __init__(self, roots: Mapping[str, Element]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._roots = roots

    def load(self, url: str) -> bytes:
        if url in self._roots:
            return etree.tostring(self._roots[url])
        if is_standard(url):
            return stand_in(url, list(self._roots.values()))
        raise LookupError(f"it needs {url}, and nothing is fetched")
