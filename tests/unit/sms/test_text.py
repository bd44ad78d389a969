from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from gateway.sms.text import cut, xml_safe


@given(st.text(st.characters(exclude_categories=())))
def test_any_text_goes_through_xml_once_it_is_safe(text):
    element = etree.Element("text")
    element.text = xml_safe(text)
    assert (etree.fromstring(etree.tostring(element)).text or "") == xml_safe(text)
    assert len(xml_safe(text)) == len(text)


def test_only_what_xml_cannot_carry_is_replaced():
    assert xml_safe("a\0\x0c\x1b\ud83d\uffff") == "a" + "\ufffd" * 5
    assert xml_safe("\t\r\n<&>\x7f\x85ž😀") == "\t\r\n<&>\x7f\x85ž😀"


def test_text_is_cut_at_2000_characters():
    assert cut("😀" * 2001) == "😀" * 2000
