import re

from gateway.agencies import AGENCIES
from gateway.config.sections import Destination
from gateway.dispatch.messages import mapping_for
from gateway.resources import WSDL_DIR


def test_a_port_needs_no_address_since_the_configuration_has_the_urls(tmp_path):
    text, count = re.subn("<soap:address [^>]*>", "", (WSDL_DIR / "Dispatch.wsdl").read_text())
    assert count == 1
    (path := tmp_path / "theirs.wsdl").write_text(text)

    mapping = mapping_for(Destination(urls=["https://a.example"], wsdl=path), AGENCIES["PCR"])

    assert mapping.operations["ReceiveSms"].theirs.address == ""
