"""The vendor's guide agrees with the contracts, and shows the examples that are tested."""

import re
from pathlib import Path

import pytest
from lxml import etree

from gateway.common.agencies import AGENCIES
from gateway.common.errors import ErrorCode
from gateway.contracts.model import NEWEST_REVISION
from gateway.contracts.ours import dispatch_contract, gateway_contract
from tests.support.soap import body_of, published_schema

DOCS = Path(__file__).parents[3] / "docs"
GUIDE = (DOCS / "integration.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)


def test_sample_envelopes_fit_the_wsdl():
    schemas = {
        "urn:izs:dispatch:1": published_schema("Dispatch.wsdl"),
        "urn:izs:sms-centre:1": published_schema("SmsCentreZzs.wsdl"),
    }
    bodies = [body_of(block.encode()) for block in blocks("xml")]
    assert {etree.QName(body).namespace for body in bodies} == set(schemas)
    for body in bodies:
        schemas[etree.QName(body).namespace].assertValid(body)


def test_examples_are_the_files():
    files = [path.read_text(encoding="utf-8") for path in DOCS.glob("examples/*.*")]
    assert sorted(blocks("csharp") + blocks("java")) == sorted(files)


def test_every_error_code_is_explained():
    assert [int(code) for code in re.findall(r"^\| (\d+) \|", GUIDE, re.MULTILINE)] == [*ErrorCode]


@pytest.mark.parametrize(
    "contract",
    [dispatch_contract(NEWEST_REVISION), gateway_contract(AGENCIES["HZS"], NEWEST_REVISION)],
)
def test_every_operation_has_a_row(contract):
    assert [each.name for each in contract.operations if f"\n| `{each.name}` |" not in GUIDE] == []
