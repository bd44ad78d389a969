"""The police's whole conversation, with a dispatch system that has WSDL files of its own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from uuid import uuid4

from gateway.store.tables import PushAttempt
from tests.support.rig import PASSWORD, client, new_phone
from tests.support.waiting import eventually

PATH = "/SmsCentrePcr.svc"
WCF = Path(__file__).parent / "wcf"
WCF_NAMES = {"phoneNumber": "telefon", "Vodafone": "VF"}
BRNO = "49 11 42N"


@dataclass
class Vendor:
    url: str
    their_wsdl: Path
    our_wsdl: Path
    taken: Callable  # gives a list of fields for each item that the server has taken
    # Takes URL, login, password, phone and two requestIds. Sends an SMS, subscribes and locates.
    client: Callable
    their_names: dict = field(default_factory=dict)
    our_names: dict = field(default_factory=dict)

    @property
    def settings(self):
        served = {"wsdl": str(self.our_wsdl), "path": PATH, "rename": self.our_names}
        called = {"urls": [self.url], "wsdl": str(self.their_wsdl), "rename": self.their_names}
        return {
            "client": [client("jitka")],
            "soap": {"contract": served},
            "dispatch": [called],
            "delivery": {"timeout": 60},
        }


def converse(rig, vendor):
    def taken(count):
        eventually(lambda: len(vendor.taken()) >= count, timeout=90, what=f"{count} items")
        rig.settle()
        return vendor.taken()

    phone, sent, subscribed = new_phone(), str(uuid4()), str(uuid4())
    rig.locate(phone, 116)
    rig.epos.register(phone, 116)
    rig.text(phone, "ž" * 67 + "Pomoc <&> 🔥", by="TMobile")
    first, second = (each for each in taken(4) if each[0] == "ReceiveSms")
    assert first[2:] == [phone, "TMobile", "1", "2", "ž" * 67]
    assert second[2:] == [phone, "TMobile", "2", "2", "Pomoc <&> 🔥"]
    assert sorted(each for each in taken(4) if each[0] != "ReceiveSms") == [
        ["ReceiveLocalization", first[1], BRNO],
        ["ReceiveLocalization", first[1], "Vzorová"],
    ]

    answers = vendor.client(rig.node.url + PATH, "jitka", PASSWORD, phone, sent, subscribed)

    assert answers == ["0", "0", BRNO, "Vzorová"]
    assert [each.text for each in rig.on_phone(phone, by="TMobile")] == ["Už jedeme <&>"]
    later = taken(8)[4:]
    [receipt] = (each for each in later if each[0] == "ReceiveSms")
    assert receipt[-1].startswith("[Doručenka] Vaše SMS (část 1 z 1) doručena.")
    assert later.count(["SendSmsStatus", sent, "1"]) == 1
    assert {each[2] for each in later if each[1] == subscribed} == {BRNO, "Vzorová"}
    assert {attempt.error for attempt in rig.stored(PushAttempt)} == {None}

    check = rig.command("check")
    assert check.returncode == 0, check.stdout
    assert "ReceiveAml: they have none" in check.stdout
    assert "left out: receiverNumber, smsId, typ" in check.stdout
