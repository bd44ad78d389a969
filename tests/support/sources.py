"""Asks the location sources, and checks that every finding can be stored and pushed."""

import functools
import json
from datetime import datetime
from uuid import UUID

from lxml import etree

from gateway.centre.positions import with_details
from gateway.contracts.ours import dispatch_contract
from gateway.contracts.wsdl import schema_document
from gateway.dispatch.mappings import published_mapping
from gateway.soap.validation import Validator

PHONE = "+420601000001"
FINDING_ID = UUID(int=7)
SENT_AT = datetime.fromisoformat("2026-01-31T18:05:09.5+01:00")


def ask_dloc(sources, operator="O2", *, trigger="SMS", timeout=30):
    finding = sources.dloc(
        operator, PHONE, timestamp=SENT_AT, trigger=trigger, timeout=timeout, finding_id=FINDING_ID
    )
    return _checked("DLOC", finding)


def ask_epos(sources, phone=PHONE, *, timeout=30):
    finding = sources.epos(phone, timeout=timeout, finding_id=FINDING_ID)
    return finding and _checked("EPOS", finding)


def read_aml(sources, text):
    return _checked("Aml", sources.aml(text.encode(), received_at=SENT_AT))


@functools.cache
def _contract(revision):
    return published_mapping(revision), Validator(schema_document(dispatch_contract(revision)))


def read_form(sources, body):
    return _checked("Aml", sources.aml(body, received_at=SENT_AT, is_form=True))


def _checked(element, finding):
    _check(element, finding.content, revision=1)
    if finding.details:
        _check(element, with_details(element, finding.content, finding.details), revision=2)
    return finding


def _check(element, content, revision):
    stored = json.dumps(content, allow_nan=False, ensure_ascii=False).encode()
    assert b"\\u0000" not in stored
    kind = "Aml" if element == "Aml" else "Localization"
    item = {"RequestId": str(FINDING_ID), "Id": str(FINDING_ID), "PhoneNumber": PHONE}
    items = {f"Incoming{kind}": [item | {element: json.loads(stored)}]}
    mapping, validator = _contract(revision)
    request = mapping.operations[f"Receive{kind}"].request
    body = request.render(request.their_values({f"incoming{kind.lower()}": items}))
    validator.check(etree.fromstring(body))
