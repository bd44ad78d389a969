"""Several accounts and hosts for one operator."""

import pytest

from gateway.sandbox.operator import SimulatedOperator
from gateway.smpp.pdu import Address
from tests.support.console import closed_port
from tests.support.rig import new_phone
from tests.support.sessions import by_dloc, located
from tests.support.waiting import eventually


@pytest.fixture
def other():
    with SimulatedOperator("O2") as operator:
        yield operator


def accounts(make):
    """`operator` with these accounts for O2, made from the usual one."""
    return lambda world: {"O2": {"smpp": make(world.operators["O2"].settings["smpp"])}}


def test_each_number_has_its_account_and_one_that_is_down_is_named(start, other):
    other.system_id = "hzs150"
    second = other.settings["smpp"] | {"numbers": ["150"]}
    rig = start(
        "HZS", **by_dloc(), operator=accounts(lambda own: [own | {"numbers": ["112"]}, second])
    )
    rig.acknowledged(*other.send_text(phone := located(rig), "150", "Hori"))
    rig.sms_from(phone)

    assert rig.reply(phone, "Ze 150", by="brno") == 0
    assert rig.reply(phone, "Ze 112", by="brno", senderNumber="112") == 0
    rig.pushed("ReceiveSms", 2, stavDoruceni="DELIVRD")
    assert [[sms.text for sms in each.texts_to(phone)] for each in (rig.operator, other)] == [
        ["Ze 112"],
        ["Ze 150"],
    ]
    assert rig.command("check").stdout.count("ok       SMPP O2: bound to") == 2

    other.stop()
    eventually(lambda: not rig.link("O2").is_up)
    assert rig.link("O2").reason.startswith("account hzs150: ")
    assert rig.reply(phone, "Znovu ze 112", by="brno", senderNumber="112") == 0
    rig.on_phone(phone, 2)


def test_a_backup_host_takes_over_and_hands_back(start, other):
    with closed_port() as dead:
        backups = {"backup_hosts": [f"127.0.0.1:{dead}", f"127.0.0.1:{other.port}"]}
        rig = start("PCR", sources=False, operator=accounts(lambda own: own | backups))
        eventually(lambda: rig.operator.binds)
        assert other.binds == 0

        rig.operator.stop()
        rig.acknowledged(*other.send_text(phone := new_phone(), "158", "Pomoc"))
        eventually(lambda: f"the backup 127.0.0.1:{other.port}" in rig.link("O2").reason)
        rig.operator.start()
        other.stop()
        rig.text(phone, "Prosim")
        assert [sms["text"] for sms in rig.sms_from(phone, 2)] == ["Pomoc", "Prosim"]


def test_an_account_sets_the_fields_of_a_submit(start):
    fields = {"service_type": "SOS", "validity": 90_061, "source_ton": 3, "source_npi": 9}
    rig = start(
        "PCR", sources=False, operator=accounts(lambda own: own | fields | {"destination_ton": 2})
    )
    for phone in ("+420601000001", "+4915100000001"):
        assert rig.reply(phone, "Jedeme", mno="O2") == 0
        rig.on_phone(phone)
    czech, foreign = (each.message for each in rig.operator.submitted)
    assert (czech.service_type, czech.validity) == ("SOS", "000001010101000R")
    assert (czech.source, czech.destination) == (Address("158", 3, 9), Address("601000001", 2, 1))
    assert foreign.destination == Address("4915100000001", 1, 1)
