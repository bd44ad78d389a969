"""The page loses nothing and hides nothing: tabs, unread news, templates, keys and alarms."""

import pytest

from gateway.sandbox.templates import add_templates
from gateway.store.tables import AuditEntry, DeskStay, OutboundSms, Template
from tests.support.browser import look_over
from tests.support.desk import AtDesk, pass_time, texts, with_desks
from tests.support.keyboard import another_tab, press, ringing, taken
from tests.support.sessions import BRNO, LONG, OSTRAVA, B, shown
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

MUTED = """
    let isAllowed = false;
    Object.defineProperty(AudioContext.prototype, "state", {
        get: () => isAllowed ? "running" : "suspended" });
    AudioContext.prototype.resume = function () {
        isAllowed = true; this.dispatchEvent(new Event("statechange")); };
"""
ANDROID = """
    window.Notification = class { static permission = "granted"; static requestPermission() {}
        constructor() { notes.push("threw"); throw new TypeError("Illegal constructor"); } };
"""


@pytest.fixture
def rig(start):
    settings = {"desk": {"conversations": 2}, "inbound": {"fragment_wait": 1}}
    return start("HZS", real=True, **with_desks(BRNO, OSTRAVA, **settings))


def test_a_stale_tab_overwrites_nothing_and_a_closed_one_loses_no_reply(rig, log_in, expect):
    jana = log_in(rig, "jana")
    phone, stale = taken(rig, jana), another_tab(jana)
    stale.route("**/desk/*", lambda route: route.abort())
    expect(stale.locator("#lost")).to_be_visible()
    stale.fill("#record-place", "Lidická 20")
    stale.fill("#record-name", "Vzorová")
    jana.fill("#record-place", "Kounicova 12")
    eventually(lambda: rig.stored(DeskStay)[0].record == {"place": "Kounicova 12"})
    stale.unroute_all(behavior="wait")
    expect(stale.locator("#rival-place")).to_contain_text("Kounicova 12")
    expect(jana.locator("#record-name")).to_have_value("Vzorová")
    assert rig.stored(DeskStay)[0].record == {"place": "Kounicova 12", "name": "Vzorová"}
    look_over(stale, "rival")
    press(stale, "F9", "Space", "Enter")
    expect(stale.locator("#ending")).to_contain_text("neuložený údaj")
    press(stale, "Escape")
    stale.get_by_role("button", name="Použít tento").click()
    expect(stale.locator("#record-place")).to_have_value("Kounicova 12")

    stale.route("**/desk/send", lambda route: route.abort())
    stale.locator("#reply").press_sequentially("Jedeme\n")
    stale.close()
    assert [each.text for each in rig.on_phone(phone)] == ["Jedeme"]


def test_a_late_part_that_has_scrolled_away_is_pointed_at_and_refuses_the_end(rig, log_in, expect):
    jana = log_in(rig, "jana")
    phone = taken(rig, jana)
    rig.text(phone, LONG, reference=7, only=[1, 3])
    for number in range(12):
        rig.text(phone, f"SMS {number}")
        expect(jana.locator("#chat .in.fresh").last).to_contain_text(f"SMS {number}")
    jana.evaluate("tones.length = 0")
    rig.text(phone, LONG, reference=7, only=[2])
    expect(jana.locator("#unread")).to_have_text("Nepřečteno: 1 ↑")
    expect(jana.locator(".item.mine .when-unread")).to_be_visible()
    assert jana.evaluate("tones.includes(990)")
    look_over(jana, "unread")
    press(jana, "F9")
    expect(jana.locator("#problem")).to_contain_text("Nejprve si přečtěte")
    expect(jana.locator("#chat .in", has_text=B)).to_be_in_viewport()
    expect(jana.locator("#unread")).to_be_hidden()

    # What stands in the box at the end is not dropped either.
    jana.keyboard.type("Ještě něco")
    press(jana, "F9", "Space", "Enter")
    expect(jana.locator("#unsent-elsewhere .draft p")).to_have_text("Ještě něco")


def test_templates_and_shortcuts_erase_nothing(rig, log_in, expect):
    add_templates(rig.deployment)
    with rig.deployment.step() as step:
        general = {"sort_order": 99, "classifications": [], "event_kind": None}
        step.add(Template(code="dik", language="cs", text="Děkuji.", **general))
    jana = log_in(rig, "jana")
    phone, box = taken(rig, jana, "Lidická 20"), jana.locator("#reply")
    chips = jana.locator(".chips button:visible")
    assert jana.locator(".chips").evaluate("all => all.scrollHeight <= all.clientHeight")
    jana.keyboard.type("Ano.")
    jana.get_by_label("Klasifikace").select_option("Pokyny")
    expect(chips).to_have_count(4)
    for text in ("Děkuji", "Když se"):
        chips.filter(has_text=text).click()
    expect(box).to_have_value("Ano. Děkuji. Když se něco změní, hned napište.")
    press(jana, "Control+z")
    expect(box).to_have_value("Ano. Děkuji.")
    AtDesk(rig, "oncall").post("/templates/delete", code="dik", language="cs")
    expect(chips).to_have_count(3)

    place, correction = jana.locator("#record-place"), "Ne, pardon, " + "Kounicova 12, Brno. " * 4
    press(jana, "Alt+2")
    rig.text(phone, correction)
    expect(jana.locator("#chat .in")).to_have_count(2)
    for event in ({"key": "@", "code": "Digit2", "altKey": True}, {"key": "Enter", "keyCode": 229}):
        box.dispatch_event("keydown", event)
    expect(place).to_have_value("Lidická 20")
    expect(box).to_have_value("Ano. Děkuji.")
    box.dispatch_event("keydown", {"key": "ě", "code": "Digit2", "altKey": True})
    expect(place).to_have_value(correction)
    expect(box).to_be_focused()
    assert place.evaluate("field => field.scrollHeight <= field.clientHeight")
    look_over(jana, "long-record")
    place.press("Control+z")
    expect(place).to_have_value("Lidická 20")
    assert shown(rig, phone) == []


def test_a_hand_over_is_posted_once_and_comes_back_as_does_a_failed_reply(rig, log_in, expect):
    jana = log_in(rig, "jana")
    taken(rig, jana)
    press(jana, "F8")
    jana.get_by_label("Komu").select_option(f"region:{OSTRAVA}")
    look_over(jana, "handing-to-nobody")
    press(jana, "Enter", "Enter")
    expect(jana.locator("#list")).to_contain_text("předává se")
    pass_time(rig, 21, "jana")
    expect(jana.locator("#warnings")).to_contain_text("Nikdo ji včas nepřevzal")
    assert len(rig.stored(AuditEntry, AuditEntry.c.action == "MoveSession")) == 1
    look_over(jana, "came-back")

    rig.operator.receipt_state = None
    press(jana, "F2")
    jana.keyboard.type("Jedeme\n")
    expect(jana.locator("#chat .out")).to_contain_text("Odesláno")
    press(jana, "F9", "Space")
    expect(jana.locator("#ending")).to_contain_text("Dosud nedoručené odpovědi: 1")
    look_over(jana, "ending-too-early")
    press(jana, "Enter")
    expect(jana.get_by_text("Žádná konverzace není otevřená")).to_be_visible()
    rig.operator.send_receipt(rig.operator.submitted[-1], "UNDELIV")
    expect(jana.locator("#warnings")).to_contain_text("odpověď nedošla")
    assert [each.state for each in rig.stored(OutboundSms)] == ["undelivered"]
    look_over(jana, "reply-lost")


def test_sound_a_notification_that_throws_and_an_error_that_goes(rig, log_in, expect):
    rig.epos.fault = "http_error"
    jana = log_in(rig, "jana", script=MUTED + ANDROID)
    expect(jana.locator("#muted")).to_be_visible()
    phone = texts(rig)
    expect(jana.locator(".item.waiting:not(.rings)")).to_be_visible()
    look_over(jana, "muted")
    jana.get_by_role("button", name="Zapnout zvuk").click()
    expect(jana.locator(".item.rings")).to_be_visible()
    assert jana.evaluate("notes") == ["threw"]
    expect(jana.locator(".alarm:visible, #muted:visible")).to_have_count(0)

    press(jana, "F2")
    jana.get_by_role("button", name="Zkusit znovu").wait_for()
    press(jana, "F9", "ArrowDown", "ArrowDown", "Enter")
    expect(jana.get_by_text("Žádná konverzace není otevřená")).to_be_visible()
    assert rig.code("AddToBlacklist", by="brno", phoneNumber=phone, level=1, dispatcher="j") == 0
    rig.text(phone, "Zase já")
    expect(jana.locator("#heading")).to_contain_text("dříve zlomyslné: 1×")
    press(jana, "F2")
    jana.route("**/desk/locate", lambda route: route.abort())
    jana.get_by_role("button", name="Zkusit znovu").click()
    expect(jana.locator("#problem")).to_contain_text("Brána neodpověděla")
    jana.locator("#sender").scroll_into_view_if_needed()
    look_over(jana, "offender-and-epos")
    ringing(rig, jana, "Hoří")
    jana.locator(".item.rings").click()
    expect(jana.locator("#problem")).to_be_hidden()
    jana.get_by_role("button", name="Zneužití linky").click()
    expect(jana.locator("#offenders tr")).to_have_count(2)
    look_over(jana, "misuse")


def test_a_page_never_looks_alive_when_it_is_not(rig, log_in, expect):
    jana = log_in(rig, "jana")
    jana.route("**/desk/poll", lambda route: None)
    expect(jana.locator("#lost")).to_be_visible()
    jana.unroute_all(behavior="ignoreErrors")
    expect(jana.locator("#lost")).to_be_hidden()
    jana.route("**/scripts/view.js", lambda route: route.fulfill(status=404))
    jana.reload()
    expect(jana.get_by_text("Tato stránka nefunguje")).to_be_visible()
    look_over(jana, "broken")
