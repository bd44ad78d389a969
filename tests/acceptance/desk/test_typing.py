"""What a dispatcher types is what is sent, also when the node is slow or does not answer."""

import pytest

from gateway.store.tables import DeskStay
from tests.support.browser import look_over
from tests.support.desk import AtDesk, texts, with_desks
from tests.support.keyboard import ringing, taken
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, shown
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

# Without its first two letters it says the opposite.
DO_NOT_MOVE = "Nehýbejte s ním."


@pytest.fixture
def rig(start):
    settings = {"outbound": {"strip_diacritics": False}, "desk": {"conversations": 2}}
    return start("ZZS", real=True, **with_desks(BRNO, **settings))


@pytest.fixture
def jana(rig, log_in):
    """Her page, 200 ms away from the node."""
    page = log_in(rig, "jana")
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    unlimited = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", {"latency": 200} | unlimited)
    return page


def write(page, text):
    page.keyboard.type(text, delay=20)


def received(rig, page, phone, count):
    """Returns all the texts on the phone, once the page has nothing left to send."""
    rig.on_phone(phone, count)
    page.locator("li.sending, li.retrying, li.confirmed").first.wait_for(state="detached")
    return [text for _, text in shown(rig, phone)]


def held_back(page, action):
    """Keeps the page's next request for this action from the node, until the test lets it go."""
    routes = []
    page.route(f"**/desk/{action}", lambda route: routes.append(route), times=1)
    return routes


def test_no_key_is_lost_after_enter(rig, jana, expect):
    phone = taken(rig, jana)
    write(jana, f"Sanitka jede.\n{DO_NOT_MOVE}\n")
    jana.keyboard.type("1\n2\n2\nDýchá")
    assert received(rig, jana, phone, 2)[:2] == ["Sanitka jede.", DO_NOT_MOVE]
    assert received(rig, jana, phone, 5)[2:] == ["1", "2", "2"]
    expect(jana.locator("#log .out")).to_have_count(5)
    expect(jana.locator("#reply")).to_have_value("Dýchá")
    eventually(lambda: rig.stored(DeskStay)[0].draft == "Dýchá")


def test_no_key_is_lost_after_f2(rig, jana, expect):
    phone = ringing(rig, jana)
    for key in ("F2", "F2", "Alt+1"):
        jana.keyboard.press(key)
    write(jana, f"{DO_NOT_MOVE}\n")
    assert received(rig, jana, phone, 1) == [DO_NOT_MOVE]
    expect(jana.get_by_label("Co se stalo", exact=True)).to_have_value("Pomoc")


def test_no_key_is_lost_or_misdirected_between_conversations(rig, jana):
    first, second = taken(rig, jana), new_phone()
    jana.get_by_role("button", name="Napsat na číslo").click()
    jana.get_by_label("Operátor").select_option("O2")
    jana.get_by_label("Číslo", exact=True).press_sequentially(f"{second}\n")
    jana.keyboard.type("Tady 155.\nCo se stalo?\n")
    jana.locator(".item.mine", has_text="Pomoc").click()
    write(jana, f"{DO_NOT_MOVE}\n")
    assert received(rig, jana, second, 2) == ["Tady 155.", "Co se stalo?"]
    assert received(rig, jana, first, 1) == [DO_NOT_MOVE]


def test_a_colleagues_draft_neither_replaces_the_typing_nor_is_lost(rig, log_in, expect):
    petr, phone = AtDesk(rig, "petr"), texts(rig)
    petr.do("draft", id=(key := petr.take_next()), text="Posaďte ho.")
    petr.do("state", state="away")
    jana = log_in(rig, "jana")
    jana.locator(f"#open-{key}.rings").wait_for()
    take = held_back(jana, "take")
    jana.keyboard.press("F2")
    write(jana, f"Jedeme.\n{DO_NOT_MOVE}")
    take[0].continue_()
    expect(jana.locator("#unsent .draft")).to_contain_text("Posaďte ho.")
    expect(jana.locator("#reply")).to_have_value(DO_NOT_MOVE)
    look_over(jana, "draft-beside-typing")
    jana.get_by_role("button", name="Upravit").click()
    write(jana, "\n")
    assert received(rig, jana, phone, 2) == ["Jedeme.", f"{DO_NOT_MOVE} Posaďte ho."]


def test_unconfirmed_replies_outlast_a_reload_and_leave_in_order_and_once(rig, jana, expect):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    phone = taken(rig, jana)
    jana.route("**/desk/send", lambda route: route.abort())
    write(jana, f"Sanitka jede.\n{DO_NOT_MOVE}\nDýchá")
    expect(jana.locator("#unsent .retrying")).to_contain_text("Brána ji nepotvrdila")
    look_over(jana, "unconfirmed")
    for key in ("F9", "Space", "Enter"):
        jana.keyboard.press(key)
    expect(jana.locator("#ending")).to_contain_text("Brána neodpověděla")

    jana.reload()
    expect(jana.locator("#unsent p")).to_have_text(["Sanitka jede.", DO_NOT_MOVE])
    expect(jana.locator("#reply")).to_have_value("Dýchá")
    # The page cannot learn from the chat that the node has the first reply, so it repeats it.
    jana.route("**/desk/poll", lambda route: route.abort())
    jana.route("**/desk/send", lose_the_answer)
    for _ in range(2):
        jana.wait_for_event("requestfailed", lambda request: request.url.endswith("/send"))
    jana.unroute_all(behavior="wait")
    expect(jana.locator("#chat .out")).to_have_count(2)
    assert received(rig, jana, phone, 2) == ["Sanitka jede.", DO_NOT_MOVE]


def test_ending_waits_for_the_replies_before_it(rig, jana, expect):
    phone = taken(rig, jana)
    jana.keyboard.type("1\n2\n3\n")
    for key in ("F9", "Space", "Enter"):
        jana.keyboard.press(key)
    expect(jana.get_by_text("Žádná konverzace není otevřená")).to_be_visible()
    assert received(rig, jana, phone, 3) == ["1", "2", "3"]


def test_what_was_typed_for_a_conversation_that_a_colleague_won_is_kept(rig, jana, expect):
    phone, petr = ringing(rig, jana), AtDesk(rig, "petr")
    take = held_back(jana, "take")
    key = jana.locator(".item.rings").get_attribute("data-id")
    jana.keyboard.press("F2")
    write(jana, "Jedeme.\nNehý")
    petr.do("take", id=key)
    take[0].continue_()
    expect(jana.locator("#unsent .refused")).to_contain_text("NEODESLÁNO")
    expect(jana.locator("#heading")).to_be_hidden()
    write(jana, "bejte s ním.")
    expect(jana.locator("#reply")).to_have_value(DO_NOT_MOVE)
    assert jana.evaluate("tones.includes(440)")
    look_over(jana, "refused")

    other = taken(rig, jana, "Hoří")
    expect(jana.locator("#reply")).to_have_value("")
    expect(jana.locator("#unsent-elsewhere p")).to_have_text(["Jedeme.", DO_NOT_MOVE])
    expect(jana.locator("#unsent-elsewhere .to").first).to_contain_text(phone[-3:])
    look_over(jana, "unsent-elsewhere")
    jana.get_by_role("button", name="Zahodit").first.click()
    expect(jana.locator("#unsent-elsewhere p")).to_have_text([DO_NOT_MOVE])
    assert shown(rig, phone) == shown(rig, other) == []
