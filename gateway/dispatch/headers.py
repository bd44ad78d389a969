"""Gives a request the action and the WS-Addressing that its binding asks for."""

from collections.abc import Iterable, Mapping
from typing import Any
from uuid import uuid4

import zeep
from lxml import etree
from lxml.builder import ElementMaker

from gateway.contracts.envelope import ANONYMOUS
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.reading import TheirOperation
from gateway.http_client import without_login


class HeadersPlugin(zeep.Plugin):
    """Replaces the SOAP and HTTP headers that zeep has written.

    zeep adds WS-Addressing wherever the WSDL states an action, even if the binding has no use for
    it. It knows only the newer version, and would put the URL's password into `To`.
    """

    def __init__(self, operations: Iterable[TheirOperation]) -> None:
        self._operations = {each.name: each for each in operations}

    def egress(
        self,
        envelope: Element,
        http_headers: Mapping[str, str],
        operation: Any,
        binding_options: Mapping[str, str],
    ) -> tuple[Element, dict[str, str]]:
        theirs = self._operations[operation.name]
        header_tag = envelope.tag.removesuffix("Envelope") + "Header"
        for header in envelope.findall(header_tag):
            envelope.remove(header)
        if namespace := theirs.style.addressing:
            wsa = ElementMaker(namespace=namespace, nsmap={"wsa": namespace})
            envelope.insert(0, header := etree.Element(header_tag))
            if theirs.action:
                header.append(wsa.Action(theirs.action))
            header.append(wsa.MessageID(uuid4().urn))
            header.append(wsa.ReplyTo(wsa.Address(ANONYMOUS[namespace])))
            header.append(wsa.To(without_login(binding_options["address"])))
        return envelope, theirs.style.http_headers(theirs.action)
