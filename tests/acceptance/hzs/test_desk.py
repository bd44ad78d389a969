"""Templates, the watchdog, the search area and the kind of a session."""

import csv
import io
from datetime import timedelta
from uuid import uuid4

import pytest

from gateway.centre.access import GATEWAY
from gateway.centre.actions.templates import save_template
from gateway.common.errors import Refusal
from gateway.reports import render
from gateway.sandbox.sources.dloc import arc_xml, coord_xml
from gateway.sandbox.sources.places import TOWNS
from gateway.store.tables import Template
from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    WAIT,
    column,
    delivered,
    end,
    events_of,
    move,
    open_session,
    patient,
    send,
    session_of,
    shown,
    skip,
)

TEMPLATES = [
    {"code": "KDE", "text": "Kde jste?", "sort_order": 2},
    {"code": "KDE", "text": "Where are you?", "sort_order": 2, "language": "en"},
    {
        "code": "VEN",
        "text": "Opusťte {misto}, jsme tam za {minut} min.",
        "classifications": ["Požár", "Únik plynu"],
        "event_kind": "POZAR",
    },
]


def save(rig, **fields):
    usual = {"code": "A", "language": "cs", "text": "Text", "sort_order": 1}
    template = Template(**usual | {"classifications": [], "event_kind": None} | fields)
    with rig.deployment.step() as step:
        save_template(step, GATEWAY, template)


def send_template(rig, talk, code, values=None, **more):
    parameters = [{"name": name, "value": value} for name, value in (values or {}).items()]
    request = {"sessionId": talk.id, "smsId": "1", "code": code, "parameter": parameters}
    return rig.call("SendTemplate", by="brno", **request, **more)


@pytest.fixture
def talk(rig):
    for fields in TEMPLATES:
        save(rig, **fields)
    return open_session(rig, to="150")


def test_templates_come_in_order_and_those_used_in_the_session_are_marked(rig, talk):
    def read(**choice):
        return rig.call("getTemplates", by="brno", **choice)["Template"]

    assert send_template(rig, talk, "KDE", language="EN")["ErrrorCode"] == 0

    assert column(read(sessionId=talk.id), "code", "language", "order", "used") == [
        ("VEN", "cs", 1, False),
        ("KDE", "cs", 2, True),
        ("KDE", "en", 2, True),
    ]
    assert column(read()[:1], "classification", "eventKind", "parameter") == [
        (["Požár", "Únik plynu"], "POZAR", ["misto", "minut"])
    ]
    other = open_session(rig)
    assert column(read(sessionId=other.id, language="en"), "text", "used") == [
        ("Where are you?", False)
    ]
    assert shown(rig, talk.phone)[1:] == [("150", "Where are you?")]


def test_a_template_is_filled_in_and_sent_once_like_any_sms(rig, talk):
    request_id, values = str(uuid4()), {"misto": "dům", "minut": "5"}

    for each, code in ((values, 0), (values, 0), (values | {"minut": "6"}, 3)):
        assert send_template(rig, talk, "VEN", each, requestId=request_id)["ErrrorCode"] == code

    assert shown(rig, talk.phone)[1:] == [("150", "Opustte dum, jsme tam za 5 min.")]
    assert column(rig.taken("SendSmsStatus", requestId=request_id), "status") == [1]


def test_a_template_that_cannot_be_filled_sends_nothing(rig, talk):
    for result, cause in (
        (send_template(rig, talk, "VEN", {"misto": "dům"}), "minut"),
        (send_template(rig, talk, "VEN", language="de"), "language"),
        (send_template(rig, talk, "JINA"), "code"),
    ):
        assert result["ErrrorCode"] == 1
        assert cause in result["ErrrorDescription"]
    end(rig, talk.id)

    assert send_template(rig, talk, "KDE")["ErrrorCode"] == 4
    assert shown(rig, talk.phone)[1:] == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"code": "A B"}, "code"),
        ({"language": "česky"}, "language"),
        ({"text": " "}, "text"),
        ({"text": "x" * 2001}, "text"),
        ({"text": "a\0b"}, "control"),
        ({"sort_order": -1}, "order"),
        ({"classifications": ["x"] * 51}, "classifications"),
        ({"event_kind": "x" * 65}, "kind of event"),
    ],
)
def test_a_bad_template_is_refused(rig, fields, cause):
    with pytest.raises(Refusal) as refused:
        save(rig, **fields)
    assert cause in refused.value.description


def flag(rig, talk, by="brno"):
    sessions = rig.call("getSessions", by=by)["Session"]
    [session] = [each for each in sessions if each["sessionId"] == talk.id]
    return session["watchdog"]


def test_the_watchdog_flags_whoever_has_been_silent_too_long(rig, talk):
    skip(rig, 80)
    assert flag(rig, talk) is None
    # Neither the confirmation nor a further SMS is an answer.
    rig.text(talk.phone, "Haló")
    skip(rig, 40)
    assert flag(rig, talk) == "DISPATCHER_SILENT"

    send(rig, talk.phone, "Co hoří?")
    skip(rig, 250)
    assert flag(rig, talk) is None
    skip(rig, 50)
    assert flag(rig, talk) == "SENDER_SILENT"

    rig.text(talk.phone, "Stodola")
    skip(rig, 80)
    move(rig, talk.id, OSTRAVA)
    skip(rig, 80)
    assert flag(rig, talk, "ostrava") is None
    skip(rig, 40)
    assert flag(rig, talk, "national") == "DISPATCHER_SILENT"
    assert [(event.detail, event.region) for event in events_of(rig, "watchdog", talk.id)] == [
        ("DISPATCHER_SILENT", 116),
        ("SENDER_SILENT", 116),
        ("DISPATCHER_SILENT", OSTRAVA),
    ]


def test_a_client_lists_only_its_own_open_sessions(rig, talk):
    other, ended = open_session(rig, PRAHA), open_session(rig)
    end(rig, ended.id)

    def listed(by):
        ids = column(rig.call("getSessions", by=by)["Session"], "sessionId")
        return [each.id in ids for each in (talk, other, ended)]

    assert listed("brno") == [True, False, False]
    assert listed("national") == [True, True, False]


def box(south, west, north, east):
    return f"<Box>{coord_xml(south, west)}{coord_xml(north, east)}</Box>"


def test_the_search_area_is_an_octagon_around_all_positions(rig):
    rig.dloc.place(phone := new_phone(), box(49.1, 16.5, 49.15, 16.55))
    rig.text(phone, "Jsem v lese")
    session_id = delivered(rig, phone)[0]["sessionId"]
    rig.dloc.place(phone, box(49.15, 16.6, 49.2, 16.7))
    rig.text(phone, "Jdu dal")
    rig.settle()

    area = rig.call("getSearchArea", by="brno", sessionId=session_id)["LinearRing"]

    # The box is 6' by 12', so its sides grow by 18" and 36" at each end.
    assert column(area["coord"], "x", "y") == [
        ("49 12 18N", "016 30 00E"),
        ("49 12 18N", "016 42 00E"),
        ("49 12 00N", "016 42 36E"),
        ("49 06 00N", "016 42 36E"),
        ("49 05 42N", "016 42 00E"),
        ("49 05 42N", "016 30 00E"),
        ("49 06 00N", "016 29 24E"),
        ("49 12 00N", "016 29 24E"),
    ]
    assert rig.code("getSearchArea", by="praha", sessionId=session_id) == 6


def test_with_no_position_or_no_session_there_is_nothing_to_read(rig):
    nothing = rig.call("getConversation", by="brno", phoneNumber=(phone := new_phone()))
    assert column([nothing], "ErrrorCode", "Session", "Message") == [(0, None, [])]
    rig.text(phone, "Hori")
    skip(rig, WAIT)

    area = rig.call("getSearchArea", by="national", sessionId=str(session_of(rig, phone).id))

    assert (area["ErrrorCode"], area["LinearRing"]) == (0, None)


@pytest.mark.parametrize("kind", ["EMERGENCY", "information", "Malicious", "CANCELLED"])
def test_a_session_ends_with_its_kind_which_the_reports_follow(rig, kind):
    talk = open_session(rig)
    assert rig.code("EndSession", by="brno", sessionId=talk.id, kind="JOKE") == 1

    end(rig, talk.id, by="brno", kind=kind)

    def is_in(report):
        today, options = rig.now().date(), {"region": None, "file_format": "csv", "actor": "test"}
        data = render(rig.deployment, report, today - timedelta(1), today + timedelta(1), **options)
        rows = csv.reader(io.StringIO(data.decode("utf-8-sig")), delimiter=";")
        return any(cell.endswith(talk.phone) for row in rows for cell in row)

    assert session_of(rig, talk.phone).kind == kind.upper()
    assert (is_in("sessions"), is_in("malicious")) == (True, kind == "Malicious")


def test_every_operation_of_112_works_under_gunicorn(start):
    rig = start("HZS", real=True, **patient())
    save(rig, **TEMPLATES[0])
    talk = open_session(rig)
    phone, session = {"phoneNumber": talk.phone}, {"sessionId": talk.id}

    def call(operation, by="brno", **parameters):
        result = rig.call(operation, by=by, **parameters)
        assert result["ErrrorCode"] == 0
        return result

    call("SetActiveDispatchers", count=4)
    call("AcceptSession", **session)
    assert column(call("getSessions")["Session"], "sessionId") == [talk.id]
    assert column(call("getTemplates")["Template"], "code") == ["KDE"]
    call("SendTemplate", smsId="1", code="KDE", **session)
    call("SendSms", smsId="2", text="Jedeme", **phone)
    assert [sms.text for sms in rig.on_phone(talk.phone, 3)][1:] == ["Kde jste?", "Jedeme"]
    call("AnnounceCall", by="praha", **phone)
    assert len(call("getConversation", by="praha", **phone)["Message"]) == 4
    assert len(call("getSearchArea", **session)["LinearRing"]["coord"]) == 8
    assert call("getLocalization", typDat=1, **phone)["DLOC"]["CircularArea"]
    interval = {"dtFrom": rig.now() - timedelta(minutes=5), "dtTo": rig.now() + timedelta(hours=1)}
    call("LocalizationRequest", requesterName="JMK", **interval, **phone)
    assert call("getAml", **interval, **phone)["Aml"] == []
    call("MoveSession", kodKraj=PRAHA, **session)
    rig.sms_from(talk.phone, 1, PRAHA)
    call("EndSession", by="praha", kind="MALICIOUS", **session)
    call("AddToBlacklist", level=2, dispatcher="D1", **phone)
    assert column(call("getBlacklist")["Entry"], "level") == [2]
    call("RemoveFromBlacklist", dispatcher="D1", **phone)
    assert call("getBlacklist")["Entry"] == []


def test_a_sector_is_searched_from_its_mast_to_the_sum_of_both_radii(rig):
    sector = arc_xml(mast := TOWNS[BRNO], start=359, sweep=2, inner=5000, outer=6000)
    rig.dloc.place(phone := new_phone(), sector)
    rig.text(phone, "Jsem v lese")
    session_id = delivered(rig, phone)[0]["sessionId"]

    area = rig.call("getSearchArea", by="brno", sessionId=session_id)["LinearRing"]

    north = [(read_degrees(each["x"]) - mast.lat) * 111_200 for each in area["coord"]]
    assert (min(north), max(north)) == pytest.approx((-550, 11_550), abs=60)


def read_degrees(text):
    return sum(int(part) / 60**power for power, part in enumerate(text[:-1].split()))
