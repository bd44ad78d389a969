"""The desk's main conversation, in steps that work in each window of `windows.py`."""

from functools import partial

from gateway.store.tables import DeskStay
from tests.support.rig import PASSWORD
from tests.support.sessions import located, session_of, shown
from tests.support.waiting import eventually

_wait = partial(eventually, timeout=60)


def open_desk(window, url):
    """Logs in as jana, and clicks once so that the browser allows sound."""
    window.open(f"{url}/desk")
    _fill(window, "[name=name]", "jana")
    _fill(window, "[name=password]", PASSWORD)
    window.click("form button.primary")
    _wait(lambda: window.shows("#list > *"))
    window.click("body")


def take_an_sms(window, rig):
    """Takes the SMS of a new sender with F2, and returns their phone."""
    rig.text(phone := located(rig), "Hoří dům")
    _wait(lambda: window.shows("#list .item.waiting"))
    window.press("F2")
    _wait(lambda: _stay(rig).holder == "jana")
    _wait(lambda: window.shows("#reply:focus") and window.shows("#chat", "Hoří dům"))
    return phone


def answer_and_end(window, rig, phone):
    """Replies, reads the sender's answer, records the place, and ends the conversation with F9."""
    window.type("Kde jste?")
    window.press("Enter")
    _wait(lambda: rig.operator.texts_to(phone))
    rig.text(phone, "Údolní 8")
    _wait(lambda: window.shows("#chat", "Údolní 8"))

    _fill(window, "#record-place", "Brno, Údolní 8")
    _wait(lambda: _stay(rig).record.get("place") == "Brno, Údolní 8")

    window.press("F9")
    _wait(lambda: window.shows("#ending"))
    window.click("#ending [value=EMERGENCY]")
    window.press("Enter")
    _wait(lambda: _stay(rig).ended_at and not window.shows("#ending"))
    assert session_of(rig, phone).kind == "EMERGENCY"
    assert shown(rig, phone) == [("155", "Kde jste?")]


def _fill(window, selector, text):
    _wait(lambda: window.shows(f"{selector}:read-write"))
    window.click(selector)
    window.type(text)


def _stay(rig):
    [stay] = rig.stored(DeskStay)
    return stay
