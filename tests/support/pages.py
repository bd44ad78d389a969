"""Fixtures for the tests that drive the desk and the console in a browser."""

import pytest

from tests.support.browser import browser_pages
from tests.support.rig import PASSWORD

# Counts the tones and the notifications, which a test cannot hear.
LISTEN = """
    window.tones = []; window.notes = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value); start.call(this, at); };
    window.Notification = class { static permission = "granted"; static requestPermission() {}
        constructor(title) { notes.push(title); } };
"""


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    return expect


@pytest.fixture
def new_page():
    """Gives a function that opens a page in a Czech browser of its own."""

    def czech_page(size=(1366, 768), script="", **options):
        page = open_page(*size, locale="cs-CZ", **options)
        page.context.add_init_script(LISTEN + script)
        return page

    with browser_pages() as open_page:
        yield czech_page


@pytest.fixture
def log_in(new_page):
    def log_in(rig, name, path="/desk", url=None, **options):
        page = new_page(**options)
        page.goto((url or rig.node.url) + path)
        page.get_by_label("Jméno").fill(name)
        page.get_by_label("Heslo").press_sequentially(f"{PASSWORD}\n")
        page.get_by_role("button", name="Odhlásit").wait_for()
        if path == "/desk":
            page.get_by_role("heading", name="Čekající").wait_for()
        return page

    return log_in
