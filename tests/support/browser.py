"""Headless Chromium, for the tests marked `system`."""

import shutil
from contextlib import contextmanager

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def browser_page(width=1360, height=900):
    """A Playwright page. A script error, or a request that leaves this machine, fails the test."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium"
    problems = []

    def watch(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            problems.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.on("pageerror", problems.append)
        page.on("request", watch)
        yield page
        browser.close()
    assert problems == []
