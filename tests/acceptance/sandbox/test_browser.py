"""The page of `izs-gateway sandbox` in Chromium. The screenshots stay in pytest's folder."""

from contextlib import closing

import pytest

from gateway.common.agencies import AGENCIES
from gateway.sandbox.stage import open_stage
from tests.support.browser import browser_pages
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
def new_page():
    with browser_pages() as new_page:
        yield new_page


@pytest.fixture
def page(new_page, address):
    with closing(new_page(width=1440, height=860)) as page:
        page.set_default_timeout(90_000)
        page.goto(address)
        yield page


def text_from(page, phone, text):
    """Sends an SMS without touching the page, as another tab would."""
    sms = {"phone": phone, "text": text, "operator": "O2", "to": "155", "place": 116}
    assert page.request.post(f"{page.url}sms", data=sms).ok


def select(locator):
    locator.evaluate("node => getSelection().selectAllChildren(node)")
    return selection(locator.page)


def selection(page):
    return page.evaluate("getSelection().toString()")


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


def test_open_message_keeps_its_place_selection_and_focus(page):
    text_from(page, "+420601000011", "První")
    row = page.locator("details", has_text="První").first
    row.locator("summary").click()
    see(page, "pre.request", "První")
    selected, top = select(row.locator("pre.request")), row.bounding_box()["y"]
    assert "První" in selected

    # So many pushes fail that the open one leaves the server's list.
    switch(page, "dispatch", "both URLs down")
    row.locator("summary").focus()
    for number in range(20, 40):
        text_from(page, f"+4206010000{number}", "Další")
    page.wait_for_function("() => document.querySelectorAll('details.failed').length >= 200")
    see(page, "details.failed .whose", "+4206010000")
    assert abs(row.bounding_box()["y"] - top) < 2
    assert selection(page) == selected
    assert row.locator("summary").evaluate("node => node === document.activeElement")
    switch(page, "dispatch", "works")


def test_chat_keeps_its_place_and_selection(page):
    phone = page.input_value("[name=phone]")
    send(page, "sms", "První")
    send(page, "sms", "řádek\n" * 40)
    assert page.locator("#screen").evaluate("list => list.scrollTop") > 0
    page.locator("#screen").evaluate("list => list.scrollTop = 0")
    select(page.locator("#screen p").first)
    text_from(page, phone, "Třetí")
    see(page, "#screen li", "Třetí")
    assert (page.locator("#screen").evaluate("list => list.scrollTop"), selection(page)) == (
        0,
        "První",
    )


def test_reload_keeps_the_phone(page):
    page.fill("[name=phone]", "+420603000077")
    page.select_option("[name=operator]", "TMobile")
    page.select_option("[name=place]", label="Zlín")
    page.check("[name=aml_https]")
    page.fill("#sms textarea", "Rozepsáno")
    values = "form => [...new FormData(form)]"
    before = page.locator("#sms").evaluate(values)
    page.reload()
    assert page.locator("#sms").evaluate(values) == before


@pytest.mark.parametrize("width", [360, 1120, 1440])
def test_labels_of_the_phone_fit(page, width):
    page.set_viewport_size({"width": width, "height": 860})
    cut = (
        "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.innerText)"
    )
    assert page.locator(".settings label").evaluate_all(cut) == []


def test_open_page_follows_the_demo_to_the_desk(page):
    with open_stage(AGENCIES["PCR"], node_port=0, page_port=0) as stage:
        page.goto(stage.page_url)
        assert page.is_visible("#faults [name=dispatch]")
        stage.actors.is_at_desk = True
        see(page, ".invitation", "Open the desk")
        assert not page.is_visible("#faults [name=dispatch]")


def test_bad_number_is_explained_and_the_text_kept(page):
    page.fill("[name=phone]", "nobody")
    page.fill("#sms textarea", "Pomoc!")
    page.click("#sms button")
    see(page, "#sms .error", "phone: ")
    assert page.input_value("#sms textarea") == "Pomoc!"
