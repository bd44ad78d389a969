"""The first steps of a dispatcher in a browser."""

from tests.support.desk import texts


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def ringing(rig, page, text="Pomoc"):
    """Returns the phone of a new sender, once it rings on the page."""
    phone = texts(rig, text)
    page.locator(".item.rings", has_text=text[:20]).wait_for()
    return phone


def taken(rig, page, text="Pomoc"):
    phone = ringing(rig, page, text)
    press(page, "F2")
    page.locator("#chat", has_text=text).wait_for()
    page.locator("#end").wait_for()
    return phone


def another_tab(page):
    tab = page.context.new_page()
    tab.goto(page.url)
    tab.locator("#end").wait_for()
    return tab
