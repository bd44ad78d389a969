"""A page that answers a form can be fetched again, and its address gives no number away."""

import pytest

from tests.support.console import CONSOLE, QUICK, http_to, logged_in, other_web_half, tree, words
from tests.support.rig import Rig

PHONE = "+420601234567"
READINGS = [("/lookup", {"wanted": PHONE}), ("/conversations", {"number": PHONE[4:]})]


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("addresses")
    with Rig("HZS", postgres_url, folder, console=CONSOLE, sessions=QUICK) as rig:
        rig.locate(PHONE, 116)
        rig.text(PHONE, "Hoří")
        rig.sms_from(PHONE)
        yield rig


def language_switch(page):
    return page.url.join(tree(page).xpath("string(//a[@class='language']/@href)"))


@pytest.mark.parametrize(("path", "fields"), READINGS)
def test_a_result_switches_language_on_any_node_and_each_look_is_audited(rig, path, fields):
    visitor = logged_in(rig)
    looks = "SELECT id FROM audit_entry WHERE action IN ('look up', 'search conversations')"
    before = len(rig.sql(looks))
    switch = language_switch(visitor.post(path, **fields))
    assert PHONE[4:] not in str(switch)
    with other_web_half(rig) as app:
        other_node = http_to(app)
        other_node.cookies = visitor.http.cookies
        czech = words(other_node.get(switch))
    assert PHONE in czech.replace(" ", "")
    assert "pod vaším jménem" in czech
    assert len(rig.sql(looks)) == before + 2


@pytest.mark.parametrize(("path", "fields"), READINGS)
def test_the_address_of_a_result_opens_only_whole_and_for_its_own_login(rig, path, fields):
    visitor = logged_in(rig)
    address = str(visitor.post(path, **fields).url)
    for page in (
        logged_in(rig).http.get(address),
        visitor.http.get(address[:-9]),
        visitor.get(f"{path}?sealed=ž"),
    ):
        assert page.status_code == 410
        assert "Ask for it again" in words(page)


def test_a_refused_look_switches_language_too_however_long_it_is(rig):
    visitor = logged_in(rig)
    assert "musí mít 9 číslic" in words(
        visitor.http.get(language_switch(visitor.post("/lookup", wanted="60100")))
    )
    page = visitor.post("/conversations", **dict.fromkeys(("from", "to", "number"), "🚒" * 1000))
    assert page.status_code == 400
    assert len(str(page.url)) < 2000


@pytest.mark.parametrize(
    ("path", "referrer", "expected"),
    [
        ("/sessions/end", "http://127.0.0.1/console/sessions", "/console/sessions?lang=cs"),
        ("/templates", "/console/templates?code=A&lang=en", "/console/templates?code=A&lang=cs"),
        ("/deliveries/retry", "", "/console/?lang=cs"),
        ("/deliveries/retry", "http://127.0.0.1//elsewhere/", "/console/?lang=cs"),
        ("/deliveries/retry", "http://[", "/console/?lang=cs"),
    ],
)
def test_a_refused_change_switches_to_the_page_that_had_the_form(rig, path, referrer, expected):
    visitor = logged_in(rig)
    visitor.http.headers["Referer"] = referrer
    page = visitor.post(path)
    assert page.status_code == 400
    assert language_switch(page) == page.url.join(expected)
    assert visitor.http.get(expected).status_code == 200
