"""A regional client keeps to its own region."""

from datetime import timedelta
from uuid import uuid4

import pytest

from gateway.store.tables import OutboundSms, Session, Subscription, Template
from tests.support.rig import Rig, client, new_phone

PRAHA, BRNO = 19, 116


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig(
        "HZS",
        postgres_url,
        tmp_path_factory.mktemp("regions"),
        client=[
            client("praha", PRAHA),
            client("brno", BRNO),
            client("brno-2", BRNO),
            client("all"),
        ],
        dispatch=lambda world: [
            world.destination(0),
            world.destination(PRAHA),
            world.destination(BRNO, requester="BRNO"),
        ],
        replies={"received": ""},
    ) as rig:
        fields = {"sort_order": 1, "classifications": [], "event_kind": None}
        with rig.deployment.step() as step:
            step.add(Template(code="T", language="cs", text="Kde?", **fields))
        yield rig


@pytest.fixture
def sms(rig):
    """An SMS that has opened a session in Brno."""
    phone = new_phone()
    rig.locate(phone, BRNO)
    rig.text(phone, "Hoří")
    return rig.sms_from(phone, region=BRNO)[0]


def subscribe(rig, by, phone, request_id, minutes=10):
    now = rig.now()
    interval = {"dtFrom": now, "dtTo": now + timedelta(minutes=minutes)}
    fields = {"requestId": request_id, "phoneNumber": phone, "requesterName": "BRNO"}
    return rig.code("LocalizationRequest", by=by, **fields, **interval)


def test_another_region_cannot_read_write_move_or_end_a_session(rig, sms):
    phone, session = sms["phoneNumber"], {"sessionId": sms["sessionId"]}
    calls = {
        "getConversation": {"phoneNumber": phone},
        "getSearchArea": session,
        "getTemplates": session,
        "SendSms": session | {"phoneNumber": phone, "text": "Kde?", "smsId": "1"},
        "SendTemplate": session | {"code": "T", "smsId": "2"},
        "AcceptSession": session,
        "MoveSession": session | {"kodKraj": BRNO},
        "EndSession": session,
    }
    for operation, fields in calls.items():
        result = rig.call(operation, by="praha", **fields)
        assert result.pop("ErrrorCode") == 6, operation
        assert {name for name in result if result[name]} == {"RequestId", "ErrrorDescription"}
    [stored] = rig.stored(Session, Session.c.phone == phone)
    assert (stored.state, stored.region, stored.accepted_at) == ("open", BRNO, None)
    assert rig.stored(OutboundSms, OutboundSms.c.phone == phone) == []
    seen = {by: phone in str(rig.call("getSessions", by=by)) for by in ("praha", "brno", "all")}
    assert seen == {"praha": False, "brno": True, "all": True}
    for operation, fields in calls.items():
        assert rig.code(operation, by="brno", **fields) == 0, operation


def test_the_rights_go_with_a_move(rig, sms):
    session = {"sessionId": sms["sessionId"]}
    assert rig.code("MoveSession", by="praha", kodKraj=PRAHA, **session) == 6
    assert rig.code("MoveSession", by="all", kodKraj=PRAHA, **session) == 0
    for by, code in {"brno": 6, "praha": 0}.items():
        assert rig.code("getConversation", by=by, phoneNumber=sms["phoneNumber"]) == 0
        assert subscribe(rig, by, sms["phoneNumber"], sms["subscriptionId"]) == code
        assert rig.code("EndSession", by=by, **session) == code


def test_a_subscription_is_changed_only_by_its_client(rig):
    phone, request_id = new_phone(), str(uuid4())
    assert subscribe(rig, "brno", phone, request_id) == 0
    [before] = rig.stored(Subscription, Subscription.c.phone == phone)
    for by in ("praha", "brno-2", "all"):
        assert subscribe(rig, by, phone, request_id.upper(), minutes=0) == 0
    assert vars(rig.stored(Subscription, Subscription.c.id == before.id)[0]) == vars(before)
    assert subscribe(rig, "brno", phone, request_id, minutes=20) == 0


def test_what_a_client_causes_is_pushed_to_its_own_region(rig, sms):
    phone, request_id, sms_id = sms["phoneNumber"], str(uuid4()), str(uuid4())
    assert subscribe(rig, "praha", phone, request_id) == 0
    assert rig.reply(phone, "Tady Praha", by="praha", smsId=sms_id) == 0
    expected = {
        "ReceiveLocalization": {"RequestId": request_id},
        "SendSmsStatus": {"smsId": sms_id},
        "ReceiveSms": {"smsId": sms_id},
    }
    for operation, fields in expected.items():
        rig.pushed(operation, **fields)
    rig.settle()
    for operation, fields in expected.items():
        assert {item["at"] for item in rig.taken(operation, **fields)} == {PRAHA}
    assert sms["sessionId"] not in str([each for each in rig.dispatch.calls if "/19/" in each.path])
