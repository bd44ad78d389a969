import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from gateway.agencies import AGENCIES
from gateway.dispatch.messages import MessageBuilder
from gateway.sandbox.conformance.samples import samples
from gateway.sms.text import xml_safe

BUILDER = MessageBuilder()
SAMPLES = [sample for agency in AGENCIES.values() for sample in samples(agency)]
TEXTS = st.lists(st.sampled_from([*"<>&\"'\r\n\t ", "]]>", "\ue000mno\ue000"]) | st.text()).map(
    "".join
)


def assert_as_zeep_builds_it(operation, arguments):
    request = BUILDER.mapping.operations[operation].request
    ours = BUILDER.build(operation, arguments).body
    zeeps = request.render(request.their_values(arguments))
    assert (
        len({etree.tostring(etree.fromstring(each), method="c14n") for each in (ours, zeeps)}) == 1
    )


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_kind_of_request_is_what_zeep_builds(sample):
    assert_as_zeep_builds_it(sample.operation, sample.arguments)


@given(TEXTS, st.integers(0, 255))
def test_any_text_stays_text(text, number):
    arguments = SAMPLES[0].arguments | {"text": xml_safe(text), "cisloFragmentu": number}
    flat = arguments | {"casPrijeti": "2026-01-31T17:05:09Z", "casOdeslani": None}
    assert all(isinstance(value, str | int | None) for value in flat.values())
    assert_as_zeep_builds_it("ReceiveSms", flat)
