"""Calls a vendor's dispatch service with each kind of message, and says what it got wrong.

A message passes by the very rule that the gateway applies. Unlike the gateway's records, a
finding quotes the receiver, because the messages are made up.
"""

import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Literal

import httpx
from lxml import etree

from gateway.common.agencies import Agency
from gateway.config.sections import Receiver, Service
from gateway.contracts.errors import SoapFault
from gateway.contracts.ours import dispatch_contract
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.mapping import MappedOperation
from gateway.contracts.wsdl import schema_document
from gateway.dispatch.mappings import mapping_for, revision_of
from gateway.dispatch.replies import open_reply, reply_error
from gateway.dispatch.service import MAX_REPLY_BYTES, DispatchService
from gateway.http_client import HttpClient, HttpError, HttpTimeout, public_url
from gateway.sandbox.conformance.samples import Sample, samples, samples_for_service
from gateway.soap.validation import Validator

# After so many calls in a row without a reply, more would only make the vendor wait.
_MAX_UNANSWERED = 3
_SLOW_SHARE = 0.2
_MAX_QUOTE = 300
# A web server's error page says in its title what it has to say.
_PAGE_TITLE = re.compile(r"<title>([^<]+)</title>", re.IGNORECASE)

_FROM_WSDL = "Generate the service from Dispatch.wsdl, and keep its names and namespace."
_THEIR_WSDL = "Give --wsdl the files that this very service publishes."
_READ_LOG = "See your service's log for the cause."
_ACCEPT = "Store every item, and then answer ErrrorCode 0, or true."
_ANSWER_SOONER = "Answer as soon as the item is stored, and do the rest of the work afterwards."
_REACH = (
    "Check the URL, that the service runs, and the firewall. For a private CA give --ca-file, "
    "and for a client certificate --cert-file and --key-file."
)
_LOGIN = "Give --login, or --cert-file for a client certificate."
_STATUS_ADVICE = {
    202: "Answer with HTTP 200 and the operation's response. No operation is one-way.",
    401: _LOGIN,
    403: _LOGIN,
    404: "Check the path of the URL.",
    405: "Give the URL that takes POST requests.",
    413: "Raise the server's limit on the size of a request.",
    415: "Take SOAP 1.1 as text/xml. In WCF that is basicHttpBinding. Or give --wsdl.",
}

Verdict = Literal["passed", "warning", "failed", "not sent", "left out"]


@dataclass(frozen=True)
class Finding:
    problem: str
    advice: list[str]


@dataclass(frozen=True)
class Outcome:
    sample: Sample
    verdict: Verdict
    seconds: float | None = None
    findings: tuple[Finding, ...] = ()


def check_receiver(destination: Receiver, agency: Agency, *, timeout: float) -> Iterator[Outcome]:
    """Sends the agency's kinds of message one by one, and yields the outcome of each."""
    mapping = mapping_for(destination, agency)
    with closing(HttpClient.of(destination, max_reply_bytes=MAX_REPLY_BYTES)) as http:
        service = DispatchService(mapping, http, timeout)
        revision = revision_of(destination)
        examiner = _Examiner(service, timeout, None if destination.wsdl else revision)
        is_service = isinstance(destination, Service)
        for sample in samples_for_service(agency) if is_service else samples(agency, revision):
            yield examiner.send(sample, destination.urls_for(sample.operation)[0])


class _Examiner:
    def __init__(self, service: DispatchService, timeout: float, revision: int | None) -> None:
        """`revision` is that of our WSDL, or None if the service has its own."""
        self._service = service
        self._timeout = timeout
        self._validator = revision and Validator(schema_document(dispatch_contract(revision)))
        self._from_wsdl = _FROM_WSDL if revision else _THEIR_WSDL
        self._unanswered: Counter[str] = Counter()

    def send(self, sample: Sample, url: str) -> Outcome:
        if sample.operation not in self._service.operations:
            return Outcome(sample, "left out")
        if self._unanswered[url] >= _MAX_UNANSWERED:
            return Outcome(sample, "not sent")
        start = time.monotonic()
        try:
            reply = self._service.call(url, sample.operation, sample.arguments)
        except HttpError as error:
            self._unanswered[url] += 1
            advice = [_ANSWER_SOONER, _REACH] if isinstance(error, HttpTimeout) else [_REACH]
            finding = Finding(f"{public_url(url)}: {error}", advice)
            return Outcome(sample, "failed", time.monotonic() - start, (finding,))
        self._unanswered[url] = 0
        return self._judge(sample, reply, time.monotonic() - start)

    def _judge(self, sample: Sample, reply: httpx.Response, seconds: float) -> Outcome:
        if error := reply_error(self._operation(sample), reply):
            quote, advice = self._explain(sample, reply)
            finding = Finding(f"{error}: {_short(quote)}" if quote.strip() else error, advice)
            return Outcome(sample, "failed", seconds, (finding,))
        warnings = tuple(self._warnings(sample, open_reply(reply).body, seconds))
        return Outcome(sample, "warning" if warnings else "passed", seconds, warnings)

    def _explain(self, sample: Sample, reply: httpx.Response) -> tuple[str, list[str]]:
        """Returns the telling part of a reply that is no acceptance, and what to do about it."""
        if reply.has_redirect_location:
            return reply.headers["Location"], ["Give the final URL. No redirect is followed."]
        about_sample = [sample.advice] if sample.advice else []
        if about_status := _STATUS_ADVICE.get(reply.status_code):
            advice = [about_status]
        else:
            advice = [self._from_wsdl] if reply.is_success else [_READ_LOG, *about_sample]
        try:
            envelope = open_reply(reply)
        except SoapFault as fault:
            text = reply.content.decode(errors="replace")
            if title := _PAGE_TITLE.search(text):
                return title[1], advice
            return f"{fault.detail}: {text}" if reply.is_success and fault.detail else text, advice
        if envelope.fault:
            return envelope.fault_text, advice
        body = envelope.body
        if reply.status_code != httpx.codes.OK:
            return "", ["Send the response with HTTP 200."]
        if body.tag != self._operation(sample).response.slot.tag:
            return body.tag, advice
        if problem := self._schema_problem(body):
            return problem, advice
        return self._field(sample, body, "ErrrorDescription"), [_ACCEPT, *about_sample]

    def _warnings(self, sample: Sample, response: Element, seconds: float) -> Iterator[Finding]:
        if problem := self._schema_problem(response):
            yield Finding(f"the reply breaks the schema: {_short(problem)}", [_FROM_WSDL])
        sent = sample.arguments.get("requestId")
        is_echoed = sent and self._operation(sample).response.carries("RequestId")
        if is_echoed and self._field(sample, response, "RequestId").strip().lower() != sent:
            advice = "Copy the request's requestId into RequestId."
            yield Finding("RequestId is not the requestId that was sent", [advice])
        if seconds > (slow := self._timeout * _SLOW_SHARE):
            problem = f"the answer took over {slow:.3g} s of the {self._timeout:.3g} s allowed"
            yield Finding(problem, [_ANSWER_SOONER])

    def _operation(self, sample: Sample) -> MappedOperation:
        return self._service.operations[sample.operation]

    def _field(self, sample: Sample, response: Element, name: str) -> str:
        with suppress(SoapFault):
            return self._operation(sample).our_response(response).findtext(f"*/{{*}}{name}") or ""
        return ""

    def _schema_problem(self, response: Element) -> str | None:
        try:
            if self._validator:
                self._validator.check(response)
        except etree.DocumentInvalid as error:
            return str(error)
        return None


def _short(quote: str) -> str:
    """Returns the quote as one line, with nothing in it that a terminal would obey."""
    line = " ".join("".join(each if each.isprintable() else " " for each in quote).split())
    return line if len(line) <= _MAX_QUOTE else f"{line[:_MAX_QUOTE]}…"
