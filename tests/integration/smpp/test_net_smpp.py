import subprocess
from pathlib import Path

import pytest

from gateway.sms.joining import join


@pytest.mark.system
def test_a_conversation_with_perls_net_smpp(start_node):
    script = Path(__file__).with_name("smsc.pl")
    with subprocess.Popen(["perl", script], stdout=subprocess.PIPE, text=True) as perl:
        port = perl.stdout.readline()
        assert port, "needs Debian's libnet-smpp-perl"
        node = start_node(int(port), submit_id_base="hex", receipt_id_base="decimal")
        fragments = node.wait_until_up().wait_for(2)[:2]
        [message_id] = node.submit("Už")
        receipt = node.wait_for(3)[2]
        node.link.stop()
        seen = perl.stdout.read().splitlines()
    assert {(each.sender, each.reference) for each in fragments} == {("+420601000001", 0x1234)}
    assert join({each.number: each.content for each in fragments}, 2, "?") == "Hoří"
    assert (receipt.message_id, receipt.state) == (message_id, "DELIVRD")
    assert sorted(seen) == [
        "bind_transceiver gateway sandbox 52",
        "data_sm_resp 0",
        "deliver_sm_resp 0",
        "deliver_sm_resp 0",
        "enquire_link_resp 0",
        "submit_sm 158 420601000001 1 1 8 0055017e",
        "unbind 0",
    ]
