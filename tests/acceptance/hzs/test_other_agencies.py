"""158 and 155 do none of what is only for 112."""

import pytest

from gateway.common.agencies import AGENCIES
from gateway.common.errors import SetupError
from gateway.contracts.ours import call_centre
from gateway.store.tables import Event
from tests.support.sessions import BRNO, PRAHA, column, delivered, located, shown, skip


@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
def test_they_have_no_operation_of_112_and_ignore_its_tables(start, agency):
    has_sessions = AGENCIES[agency].sessions
    rig = start(agency, **({"sessions": {"order": ["DLOC"]}} if has_sessions else {}))
    with rig.http() as http:
        wsdl = http.get("/soap?wsdl").text
    assert '"SendSms"' in wsdl
    assert [each.name for each in call_centre.OPERATIONS if f'"{each.name}"' in wsdl] == []
    assert '"kind"' not in wsdl

    values = {"phone": (phone := located(rig)), "region": PRAHA}
    rig.sql("INSERT INTO blacklist_entry VALUES (:phone, 2, :region, 'D', NULL, clock())", **values)
    rig.sql("INSERT INTO announced_call VALUES (DEFAULT, :phone, :region, clock())", **values)
    rig.operator.receipt_state = None
    rig.text(phone, "Pomoc")
    skip(rig, 600)
    assert rig.reply(phone, "Jedeme", mno="O2") == 0
    skip(rig, 600)

    assert column(delivered(rig, phone), "at", "blacklist") == [(BRNO if has_sessions else 0, None)]
    assert [text for _, text in shown(rig, phone)] == ["Jedeme"]
    assert {event.kind for event in rig.stored(Event)} <= {
        "node_started",
        "link_up",
        "watchdog",
        "sender_stranded",
    }


@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
def test_a_setting_of_112_stops_their_start(start, agency):
    settings = {"throttle": {"percent": 10}, "operator": {"O2": {"backup": [{"operator": "O2"}]}}}

    with pytest.raises(SetupError, match=r"(?s)throttle: does not apply.*backup: does not apply"):
        start(agency, **settings)
