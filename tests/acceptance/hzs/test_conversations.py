"""What getConversation shows to whom."""

import pytest

from tests.support.rig import Rig, new_phone
from tests.support.sessions import (
    OSTRAVA,
    PRAHA,
    by_dloc,
    column,
    end,
    move,
    open_session,
    send,
)


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("rig"), **by_dloc()) as rig:
        yield rig


def read(rig, phone, by, **more):
    result = rig.call("getConversation", by=by, phoneNumber=phone, **more)
    return result["ErrrorCode"] or column(result["Message"], "text")


def test_the_owner_sees_what_another_region_wrote_to_the_phone(rig):
    talk = open_session(rig)
    move(rig, talk.id, OSTRAVA)
    send(rig, talk.phone, "Predali jsme vas", by="brno")
    assert read(rig, talk.phone, "ostrava") == ["Pomoc", "Predali jsme vas"]
    assert read(rig, talk.phone, "brno") == ["Pomoc"]

    move(rig, talk.id, PRAHA)
    history = rig.pushed("ReceiveSms", 2, PRAHA, sessionId=talk.id)
    assert column(history, "typ", "text") == [("Sms", "Pomoc"), ("Odchozi", "Predali jsme vas")]


def test_since_gives_what_the_client_may_read_across_sessions(rig):
    began, talk = rig.now(), open_session(rig, text="v Brne")
    end(rig, talk.id)
    send(rig, talk.phone, "od Brna", by="brno")
    between = rig.now()
    rig.locate(talk.phone, OSTRAVA)
    rig.text(talk.phone, "v Ostrave")
    rig.sms_from(talk.phone, region=OSTRAVA)
    send(rig, talk.phone, "od Prahy", by="praha")

    everything = ["v Brne", "od Brna", "v Ostrave", "od Prahy"]
    assert read(rig, talk.phone, "national", since=began) == everything
    assert read(rig, talk.phone, "national", since=between) == everything[2:]
    assert read(rig, talk.phone, "national") == everything[2:]
    assert read(rig, talk.phone, "brno", since=began) == everything[:2]
    assert read(rig, talk.phone, "ostrava", since=began) == everything[2:]
    assert read(rig, talk.phone, "praha", since=began) == ["od Prahy"]
    assert read(rig, talk.phone, "brno") == read(rig, talk.phone, "brno", since=between) == 6
    of_brno = rig.call("getConversation", by="brno", phoneNumber=talk.phone, since=began)
    assert of_brno["Session"] is None


def test_since_needs_no_session(rig):
    began = rig.now()
    send(rig, phone := new_phone(), "Volali jste?")
    assert (read(rig, phone, "brno", since=began), read(rig, phone, "brno")) == (
        ["Volali jste?"],
        [],
    )
