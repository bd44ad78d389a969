"""A region's own templates, and those with no language, several kinds or incident types."""

import pytest

from tests.support.accounts import ADMINS, visiting
from tests.support.console import form_of, words
from tests.support.desk import AtDesk, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, open_session


@pytest.fixture
def rig(start):
    return start("HZS", **with_desks(BRNO, OSTRAVA) | {"console": {"user": ADMINS}})


def save(visitor, code, text, **more):
    return visitor.post(
        "/templates", **{"code": code, "text": text, "language": "cs", "order": "1"} | more
    )


def test_a_regions_own_template_is_offered_and_changed_only_there(rig):
    national, brno = visiting(rig, "oncall"), visiting(rig, "brno-admin")
    save(national, "common", "Kde jste?")
    save(brno, "own", "Jedeme z Bohunic")
    assert save(brno, "foreign", "x", region=str(OSTRAVA)).status_code == 400
    assert "another region" in words(save(brno, "common", "x", language="en"))
    taking_over = form_of(national.get("/templates?code=common&language=cs"), "/templates")
    assert brno.post("/templates", **taking_over | {"token": brno.form_token()}).status_code == 400
    assert brno.post("/templates/delete", code="common", language="cs").status_code == 400
    assert "Bohunic" not in visiting(rig, "ostrava-admin").get("/templates").text

    for name, region in [("jana", BRNO), ("olga", OSTRAVA)]:
        desk = AtDesk(rig, name)
        texts(rig, region=region)
        offered = desk.part(desk.take_next(), "templates")
        assert ("Kde jste?" in offered, "Bohunic" in offered) == (True, region == BRNO)
    assert [each["code"] for each in rig.call("getTemplates", by="praha")["Template"]] == ["common"]
    session = open_session(rig, PRAHA).id
    assert rig.code("SendTemplate", by="praha", sessionId=session, smsId="1", code="own") == 1


def test_one_without_a_language_serves_in_each_that_has_no_text_of_its_own(rig):
    admin = visiting(rig, "oncall")
    admin.upload("/lists", "type,subtype\nPožár,Byt", list="incident-types")
    save(admin, "sos", "SOS?", language="", event_kind="tísňová\ninformační", type="Požár / Byt")
    save(admin, "sos", "Help?", language="en")

    [german] = rig.call("getTemplates", by="praha", language="de")["Template"]
    assert (german["text"], german["language"], german["eventKind"]) == ("SOS?", "de", "tísňová")
    assert german["classification"] == ["Požár / Byt", "informační"]
    talk = open_session(rig, PRAHA)
    for language in ("en", "cs"):
        sent = {"sessionId": talk.id, "smsId": language, "code": "sos", "language": language}
        assert rig.code("SendTemplate", by="praha", **sent) == 0
    assert [sms.text for sms in rig.on_phone(talk.phone, 2)] == ["Help?", "SOS?"]


def test_two_admins_do_not_overwrite_each_others_text_unknowingly(rig):
    admin = visiting(rig, "oncall")
    save(admin, "kde", "Kde jste?")
    form = form_of(admin.get("/templates?code=kde&language=cs"), "/templates")
    assert admin.post("/templates", **form | {"text": "Kde přesně?"}).status_code == 200
    refused = admin.post("/templates", **form | {"text": "Kde?"})
    assert refused.status_code == 409
    assert "changed this template meanwhile" in words(refused)
    assert "“Kde přesně?”" in words(refused)
