"""The reports of a played day, against what the play itself and the outside parties counted."""

import random
from collections import Counter, defaultdict

from tests.support.accounts import succeeding
from tests.support.desk import AtDesk, with_desks
from tests.support.incidents import Chat, got, point
from tests.support.sessions import BRNO, PRAHA, end, located, open_session
from tests.support.spreadsheets import csv_rows

KINDS = {"EMERGENCY": "tísňová", "INFORMATION": "informační"}
KINDS |= {"MALICIOUS": "zlomyslná", "CANCELLED": "zrušená"}
# Each chat has its dispatcher, its kind, what becomes of its record, and when a call comes.
DAY = [
    ("jana", "EMERGENCY", "HZS", None),
    ("petr", "EMERGENCY", "join", "during"),
    ("jana", "EMERGENCY", "join", "before"),
    ("petr", "EMERGENCY", "ZZS PCR", "before"),
    ("jana", "INFORMATION", None, None),
    ("jana", "MALICIOUS", None, None),
    ("petr", "MALICIOUS", None, "during"),
    ("petr", "CANCELLED", "PCR", None),
]


def report(rig, name, *options):
    path, period = rig.folder / f"{name}.csv", ["--from", "2020-01-01", "--to", "2099-01-01"]
    succeeding(rig, "stats", "--report", name, *period, *options, "--out", path)
    header, *rows = csv_rows(path.read_bytes())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_reports_equal_the_day(start):
    rig, chance = start("HZS", services=True, revision=3, **with_desks(BRNO)), random.Random(28)
    people = {name: AtDesk(rig, name) for name in ("jana", "petr")}
    chats, written, lead_of, counted = [], Counter(), {}, defaultdict(Counter)
    for name, kind, going, call in DAY:
        phone = located(rig)
        if is_registered := chance.random() < 0.5:
            rig.epos.register(phone, BRNO)
        for each in people.values():
            each.do("state", state="ready" if each is people[name] else "busy")
        if call == "before":
            rig.call("AnnounceCall", by="brno", phoneNumber=phone)
        chat = Chat(rig, people[name], phone=phone)
        if call == "during":
            rig.call("AnnounceCall", by="brno", phoneNumber=phone)
        written[phone] = chance.randint(1, 3)
        for _ in range(written[phone] - 1):
            rig.text(phone, "Ještě")
        for _ in range(chance.randint(0, 2)):
            chat.person.send(chat.key, "Rozumím")
        lead_of[phone] = chats[0][0] if going == "join" else chat
        if going == "join":
            chat.note(point=point(), services="ZZS")
            chat.do("join", incident=lead_of[phone].key)
        elif going:
            chat.pass_on(type=f"Typ {going}\tPodtyp", services=going, point=point())
        rig.settle()
        chat.end(kind)
        chats.append((chat, kind, is_registered))
        begun_by = "hovorem" if call == "before" else "SMS"
        counted[name][f"Tísňové události založené {begun_by}" if kind == "EMERGENCY" else kind] += 1
        counted[name]["Chaty s hovorem"] += call is not None
    vendor = open_session(rig, PRAHA)
    said = {"publicId": "P-7", "whatHappened": "Strom", "type": "=Technická", "service": ["HZS"]}
    assert rig.code("SetIncident", by="praha", sessionId=vendor.id, **said) == 0
    end(rig, vendor.id, kind="EMERGENCY")

    *rows, theirs = report(rig, "incidents")
    for (chat, kind, is_registered), row in zip(chats, rows, strict=True):
        lead = lead_of[chat.phone]
        group = [phone for phone, each in lead_of.items() if each is lead]
        received = sum(written[phone] for phone in group)
        sent = sum(len(rig.operator.texts_to(phone)) for phone in group)
        last = (got(rig, incidentId=lead.key) or [{}])[-1]
        expected = {
            "Číslo události": last.get("publicId", ""),
            "Typ": last.get("type", ""),
            "Podtyp": last.get("subtype", ""),
            **{n: "ano" if n in last.get("service", ()) else "ne" for n in ("HZS", "ZZS", "PCR")},
            "Kraj": "Jihomoravský kraj",
            "Druh": KINDS[kind],
            "Počet SMS celkem": str(received + sent),
            "Počet přijatých SMS": str(received),
            "Počet odeslaných SMS": str(sent),
            "Registrace v EPOS": "ano" if is_registered else "ne",
            "Chat": "aktivní" if lead is chat else "pasivní",
            "Aktivní chat": "" if lead is chat else lead.key,
            "ID chatu": chat.key,
        }
        assert {name: row[name] for name in expected} == expected
        assert chat.phone[4:] in row["Telefonní číslo"].replace(" ", "")
        assert [bool(row[n]) for n in ("Založení události", "První předání")] == [bool(last)] * 2
    assert [theirs[name] for name in ("Číslo události", "Typ", "HZS", "ZZS")] == [
        *("P-7", "'=Technická", "ano", "ne")
    ]
    assert report(rig, "incidents", "--region", PRAHA) == [theirs]

    titles = {"MALICIOUS": "Zlomyslné SMS", "INFORMATION": "Informační SMS"}
    titles |= {"CANCELLED": "Zrušené chaty"}
    shown = defaultdict(Counter)
    for row in report(rig, "dispatchers"):
        shown[row["Dispečer"]] += {title: int(count) for title, count in list(row.items())[-6:]}
    assert shown == {
        name: {titles.get(what, what): count for what, count in its.items()}
        for name, its in counted.items()
    }
