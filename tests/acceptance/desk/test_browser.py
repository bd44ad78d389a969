"""The desk in Chromium, in Czech, against nodes under gunicorn."""

import re

import pytest

from gateway.sandbox.sources.places import TOWNS, Place, aml_text
from gateway.sandbox.templates import add_templates
from gateway.smpp.codes import Status
from gateway.store.tables import DeskStay
from tests.support.browser import look_over
from tests.support.desk import AtDesk, pass_time, texts, with_desks
from tests.support.faults import break_inserts
from tests.support.http import ScriptedServer
from tests.support.keyboard import press
from tests.support.sessions import BRNO, PRAHA, located, session_of, shown
from tests.support.stranded import failed_push, take_down
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

CHEST_PAIN = "Manžela bolí na hrudi a špatně dýchá. Jsem neslyšící. Údolní 8, Brno."
MARKUP = "<img src=x onerror=alert(1)> \u202e81 onrB"


def test_ring_take_answer_hand_over_and_end_by_keyboard_alone(start, log_in, expect):
    rig = start("ZZS", real=True, **with_desks(BRNO))
    add_templates(rig.deployment)
    jana, petr = log_in(rig, "jana"), log_in(rig, "petr")
    press(jana, "Tab")
    look_over(jana, "idle")
    rig.epos.register(phone := located(rig), BRNO)
    rig.text(phone, aml_text(Place("Údolní", 49.1979, 16.6013), version=2) + ";lz=281,3")
    rig.text(phone, CHEST_PAIN)

    expect(jana.locator(".item.rings")).to_contain_text("pro vás")
    expect(jana.locator("#chat")).to_contain_text(CHEST_PAIN)
    expect(jana).to_have_title("(1) Nová tísňová SMS")
    eventually(lambda: jana.evaluate("tones.includes(880) && notes.length === 1"))
    expect(petr.locator(".item.waiting:not(.rings)")).to_contain_text("zvoní: jana")
    look_over(jana, "ringing")

    press(jana, "F2")
    expect(jana.locator("#reply")).to_be_focused()
    press(jana, "Alt+1")
    expect(jana.get_by_label("Co se stalo", exact=True)).to_have_value(CHEST_PAIN)
    jana.get_by_label("Místo", exact=True).press_sequentially("Údolní 8")
    press(jana, "F4", *["ArrowRight"] * 4, "Enter")
    expect(jana.locator("#reply")).to_have_value("Pomoc jede na místo: Údolní 8. Zůstaňte tam.")
    expect(jana.locator("#count")).to_have_text("44 znaků, 1 SMS")
    press(jana, "Enter")
    expect(jana.locator("#chat .out")).to_contain_text(
        re.compile(r"Zůstaňte.*Doručeno \d\d:\d\d", re.S)
    )
    expect(jana.locator(".chips .used:visible")).to_contain_text("Pomoc jede")
    assert shown(rig, phone) == [("155", "Pomoc jede na misto: Udolni 8. Zustante tam.")]
    rig.text(phone, "Děkuji. Jsme ve 2. patře, zvonek Vzorová.")
    expect(jana.locator("#chat .in")).to_have_count(2)
    eventually(lambda: jana.evaluate("tones.includes(990)"))
    jana.keyboard.type("Posaďte ho a uvolněte mu oděv.")
    expect(jana.locator("#count")).to_contain_text("30 znaků")
    look_over(jana, "desk")

    press(jana, "F8")
    expect(jana.get_by_label("Komu")).to_be_focused()
    press(jana, "ArrowDown")
    look_over(jana, "handing")
    press(jana, "Enter")
    expect(petr.locator(".item.rings")).to_contain_text("pro vás")
    press(petr, "F2")
    expect(petr.locator("#reply")).to_have_value("Posaďte ho a uvolněte mu oděv.")
    expect(petr.get_by_label("Místo", exact=True)).to_have_value("Údolní 8")
    jana.get_by_role("button", name="předaná").press("Enter")
    expect(jana.locator("#warnings")).to_contain_text("Jen ke čtení")
    expect(jana.locator("#reply")).to_be_hidden()
    look_over(jana, "read-only")

    press(petr, "F9", "ArrowDown", "ArrowDown")
    expect(petr.locator("#misuse")).to_contain_text("Dosavadní zlomyslné konverzace: 0")
    look_over(petr, "ending")
    press(petr, "ArrowUp", "ArrowUp", "Enter")
    expect(petr.get_by_text("Žádná konverzace není otevřená")).to_be_visible()
    assert (session_of(rig, phone).kind, len(shown(rig, phone))) == ("EMERGENCY", 1)


def test_a_stopped_regions_sender_is_answered_here_and_not_offered_again(start, log_in, expect):
    settings = {"escalation": {"undelivered": 1}, "delivery": {"redeliver_after": 1}}
    rig = start("HZS", real=True, **with_desks(**settings))
    take_down(rig, BRNO)
    jana = log_in(rig, "jana")
    rig.text(phone := located(rig), MARKUP)
    expect(jana.locator("#warnings")).to_contain_text("bez pomoci")
    expect(jana.locator("#chat .in p")).to_have_text(MARKUP.replace("\u202e", "U+202E"))
    look_over(jana, "stranded")
    jana.get_by_role("button", name="Převzít").click()
    jana.locator("#reply").fill("Jedeme")
    jana.get_by_role("button", name="Odeslat").click()
    expect(jana.locator("#chat")).to_contain_text("Doručeno")
    rig.dispatch.recover()
    rig.text(phone, "Díky")
    expect(jana.locator("#chat")).to_contain_text("Díky")
    pass_time(rig, 5, "jana")
    assert rig.taken("ReceiveSms") == []


def test_a_killed_node_is_told_and_another_has_the_conversation_and_the_draft(
    start, log_in, expect
):
    elsewhere = "https://node2.example/desk"
    rig = start("ZZS", real=True, **with_desks(BRNO, desk={"other_nodes": [elsewhere]}))
    with rig.new_node() as other:
        jana, phone = log_in(rig, "jana"), texts(rig)
        jana.get_by_role("button", name="Převzít").click()
        jana.locator("#reply").fill("Sanitka už")
        eventually(lambda: rig.stored(DeskStay)[0].draft == "Sanitka už")
        rig.node.kill()
        expect(jana.locator("#lost").get_by_role("link", name=elsewhere)).to_be_visible()
        look_over(jana, "lost")
        jana.goto(f"{other.url}/desk")
        expect(jana.locator("#chat")).to_contain_text("Pomoc")
        expect(jana.locator("#reply")).to_have_value("Sanitka už")
        # What is typed while there is no connection outlasts a reload too.
        jana.route("**/desk/field", lambda route: route.abort())
        jana.locator("#reply").fill("Sanitka už jede")
        jana.reload()
        expect(jana.locator("#reply")).to_have_value("Sanitka už jede")
        press(jana, "Enter")
        assert [each.text for each in rig.on_phone(phone)] == ["Sanitka uz jede"]


def test_warnings_a_failed_reply_and_the_map_on_a_tablet(start, log_in, expect):
    with ScriptedServer() as tiles:
        base_map = {"tiles": f"{tiles.url}/{{z}}/{{x}}/{{y}}.png", "attribution": "<b>Mapy"}
        rig = start(
            "HZS", real=True, **with_desks(BRNO, desk=base_map, inbound={"fragment_wait": 1})
        )
        add_templates(rig.deployment)
        jana = log_in(
            rig, "jana", size=(820, 1180), permissions=["clipboard-read", "clipboard-write"]
        )
        phone = texts(rig, "Hoří dům, Údolní 8")
        jana.get_by_role("button", name="Převzít").click()
        expect(jana.locator("#reply")).to_be_focused()
        eventually(lambda: tiles.requests, what="a request for a tile")
        expect(jana.locator("#map")).to_contain_text("<b>Mapy")
    jana.get_by_role("button", name="Kopírovat").click()
    expect(jana.get_by_role("button", name="Zkopírováno")).to_be_visible()
    assert jana.evaluate("navigator.clipboard.readText()").startswith(f"{TOWNS[BRNO].lat:.3f}")
    jana.evaluate(
        "t => getSelection().setBaseAndExtent(t, 10, t, 18)",
        jana.locator("#chat .in p").evaluate_handle("p => p.firstChild"),
    )
    jana.get_by_role("button", name="Vložit do pole: Místo").click()
    expect(jana.get_by_label("Místo", exact=True)).to_have_value("Údolní 8")

    rig.text(phone, "a" * 400, only=[1, 3])
    expect(jana.locator("#chat .in")).to_have_count(2)
    rig.operator.answer_submits(Status.ESME_RINVDSTADR, times=1)
    jana.locator("#reply").fill("Jedeme")
    press(jana, "Enter")
    expect(jana.locator("#chat")).to_contain_text("NEODESLÁNO")
    pass_time(rig, 121, "jana")
    expect(jana.locator("#warnings")).to_contain_text("čeká na vaši odpověď")
    assert jana.evaluate("tones.includes(440)")
    look_over(jana, "tablet")
    jana.get_by_role("button", name="Odeslat znovu").click()
    expect(jana.locator("#chat")).to_contain_text("Doručeno")
    expect(jana.locator("#chat .lost")).to_contain_text("Odesláno znovu")
    expect(jana.get_by_role("button", name="Odeslat znovu")).to_be_hidden()
    pass_time(rig, 301, "jana")
    expect(jana.locator("#warnings")).to_contain_text("dlouho mlčí")
    jana.set_viewport_size({"width": 1366, "height": 768})
    jana.emulate_media(color_scheme="dark")
    look_over(jana, "dark")

    jana.get_by_role("button", name="Mimo pult").click()
    expect(jana.get_by_text("Jste mimo pult")).to_be_visible()
    jana.get_by_role("button", name="Napsat na číslo").click()
    jana.get_by_label("Číslo", exact=True).press_sequentially("12\n")
    expect(jana.locator("#beginning")).to_contain_text("Číslo musí mít 9 číslic")
    look_over(jana, "beginning")


@pytest.mark.parametrize("size", [(1366, 768), (390, 844)], ids=["wide", "narrow"])
def test_every_page_of_the_console_is_accessible(start, log_in, expect, size):
    rig = start("HZS", real=True, **with_desks(BRNO, escalation={"undelivered": 1}))
    add_templates(rig.deployment)
    jana = AtDesk(rig, "jana")
    rig.epos.register(phone := located(rig), BRNO)
    rig.text(phone, aml_text(TOWNS[BRNO]))
    rig.text(phone, CHEST_PAIN)
    jana.send(key := jana.take_next(), "Sanitka už jede.")
    jana.end(key, "MALICIOUS")
    assert rig.code("AddToBlacklist", by="brno", phoneNumber=phone, level=1, dispatcher="j") == 0
    take_down(rig, PRAHA)
    failed_push(rig, texts(rig, region=PRAHA))
    page, width = log_in(rig, "oncall", "/console", size=size), size[0]

    for path in (
        "",
        "sessions",
        "deliveries",
        "blacklist",
        "templates",
        "statistics",
        "none",
        "lookup",
    ):
        page.goto(f"{rig.node.url}/console/{path}")
        look_over(page, f"console-{path or 'overview'}-{width}")
    page.get_by_label("Telefonní číslo nebo id").press_sequentially(f"{phone}\n")
    expect(page.get_by_text("Nejlepší poloha:")).to_be_visible()
    look_over(page, f"console-history-{width}")
    page.get_by_role("link", name="Hledat").click()
    page.get_by_role("button", name="Hledat").click()
    expect(page.get_by_text("zlomyslná")).to_be_visible()
    look_over(page, f"console-search-{width}")
    page.get_by_role("link", name=phone[-3:]).click()
    expect(page.get_by_role("heading", name="Časová osa")).to_be_visible()
    look_over(page, f"timeline-{width}")
    break_inserts(rig, "inbound_sms")
    rig.operator.send_text(phone, "112", CHEST_PAIN)
    page.goto(f"{rig.node.url}/console/")
    page.locator("a[href$='/set-aside']").first.wait_for()
    look_over(page, f"console-overview-set-aside-{width}")
    page.locator("a[href$='/set-aside']").first.click()
    page.get_by_role("button", name="Přečíst SMS").first.click()
    expect(page.get_by_role("heading", name="SMS z čísla")).to_be_visible()
    look_over(page, f"console-set-aside-{width}")
    page.get_by_role("link", name="English").click()
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    look_over(page, f"login-{width}")
