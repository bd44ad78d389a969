"""The page of `izs-gateway sandbox` in Chromium. The screenshots stay in pytest's folder."""

import pytest

from tests.support.browser import browser_page
from tests.support.commands import running

pytestmark = [pytest.mark.system, pytest.mark.timeout(600)]

MARKUP = "<script>document.title = 'ran'</script><img src=x> =1+1"


@pytest.fixture(scope="module")
def address():
    with running("sandbox", "--agency", "ZZS", "--port", 0, "--page-port", 0) as sandbox:
        yield sandbox.addresses()["Sandbox page"]
        sandbox.process.terminate()
        assert (sandbox.exit_status(), sandbox.leftovers()) == (0, [])


@pytest.fixture(scope="module")
def browser():
    with browser_page(width=1440, height=860) as page:
        page.set_default_timeout(90_000)
        yield page


@pytest.fixture
def page(browser, address):
    browser.goto(address)
    return browser


def see(page, where, text):
    page.locator(where, has_text=text).first.wait_for()


def send(page, form, text):
    page.fill(f"#{form} textarea", text)
    page.press(f"#{form} textarea", "Enter")
    see(page, "#screen li" if form == "sms" else "#conversation li", text)


def switch(page, name, position):
    with page.expect_response("**/fault"):
        page.select_option(f"#faults [name={name}]", position)


def test_conversation_with_accept_move_and_end(page, tmp_path):
    page.screenshot(path=tmp_path / "empty.png")
    assert page.is_disabled("#reply button")
    page.check("[name=aml]")
    page.check("#sms [name=epos]")
    send(page, "sms", "Manžela bolí na hrudi a špatně dýchá. Jsem neslyšící.")
    see(page, "#region", "Jihomoravský kraj")
    see(page, "[data-source=DLOC]", "49 11 42N, 016 36 24E")
    see(page, "[data-source=AML]", "49.19510, 16.60680")
    see(page, "[data-source=EPOS]", "Jana Vzorová")

    page.click("text=Accept")
    see(page, "#session-state", "accepted")
    send(page, "reply", "Sanitka už jede. Jaká je přesná adresa?")
    see(page, "#screen .incoming", "Sanitka uz jede. Jaka je presna adresa?")
    see(page, "#conversation .outgoing", "DELIVRD")

    page.uncheck("[name=aml]")
    switch(page, "dispatch", "primary URL down")
    send(page, "sms", "Údolní 8, Brno, druhé patro. Dveře jsou odemčené.")
    see(page, "details.failed", "primary URL: HTTP 503")
    see(page, "#conversation .incoming", "at the backup URL")
    page.locator("details", has_text="SendSmsStatus").locator("summary").click()
    see(page, "pre.request", "status>1<")
    see(page, "pre.response", "ErrrorCode>0<")
    page.evaluate("document.querySelector('#messages').scrollTop = 0")
    page.screenshot(path=tmp_path / "busy.png")
    switch(page, "dispatch", "works")

    page.select_option("#session [name=region]", label="Zlín")
    page.click("text=Move to")
    see(page, "#region", "Zlínský kraj")
    page.click("button[value=EndSession]")
    see(page, "#session-state", "ended")
    page.click("button[value=AcceptSession]")
    see(page, "#dispatcher .error", "code 4: the session has ended")


def test_markup_stays_text(page):
    page.fill("[name=phone]", "603 000 002")
    send(page, "sms", MARKUP)
    see(page, "#conversation .incoming", MARKUP)
    send(page, "reply", MARKUP)
    see(page, "#screen .incoming", MARKUP)
    page.locator("details", has_text=MARKUP).first.click()
    see(page, "pre.request", "&lt;script&gt;")
    assert page.locator("main script, main img").count() == 0
    assert page.title() == "Sandbox ZZS · izs-gateway"


def test_faults_of_the_link_the_sources_and_the_receipts(page):
    faults = {"link": "Vodafone down", "dloc": "fails", "epos": "fails", "receipts": "undelivered"}
    for name, position in faults.items():
        switch(page, name, position)
    page.fill("[name=phone]", "+420608000003")
    page.select_option("[name=operator]", "Vodafone")
    page.check("#sms [name=epos]")
    send(page, "sms", "Haló?")
    # Longer than the deadline by which it would have reached dispatch.
    page.wait_for_timeout(5000)
    assert page.locator("#conversation li").count() == 0

    switch(page, "link", "works")
    see(page, "#conversation .incoming", "region by ROUND_ROBIN")
    send(page, "reply", "Kde jste?")
    see(page, "#conversation .failed", "UNDELIV")
    assert page.locator("#screen .incoming").count() == 0
    for name in faults:
        page.select_option(f"#faults [name={name}]", index=0)


def test_bad_number_is_explained_and_the_text_kept(page):
    page.fill("[name=phone]", "nobody")
    page.fill("#sms textarea", "Pomoc!")
    page.click("#sms button")
    see(page, "#sms .error", "phone: ")
    assert page.input_value("#sms textarea") == "Pomoc!"
