"""Gives each page that answers a form an address, for Back, reload and the language switch.

A form that only reads is sealed into the address of its result, so the phone number in it shows
in no URL and no log. The key comes from the login's token: every node can open the seal, and
nobody else's login can.
"""

import base64
import hmac
import json
from collections import defaultdict
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode, urlsplit

from cryptography.fernet import Fernet, InvalidToken
from flask import abort, g, request, url_for
from werkzeug.wrappers import Response

from gateway.common.language import tr
from gateway.pages.context import field, see

# No valid value is this long, and a server refuses a long URL.
_MAX_VALUE = 100


def see_result(endpoint: str, *names: str, **path: str) -> Response:
    """Redirects to the page that shows the result for these fields of the posted form."""
    form = json.dumps({name: field(name)[:_MAX_VALUE] for name in names}, ensure_ascii=False)
    return see(endpoint, sealed=_seal().encrypt(form.encode()).decode(), **path)


def sealed_form() -> dict[str, str] | None:
    """Returns the fields that `see_result` has put into this page's address, if there are any."""
    if not (sealed := request.args.get("sealed")):
        return None
    try:
        return defaultdict(str, json.loads(_seal().decrypt(sealed.encode())))
    except InvalidToken:
        abort(410, tr("This result belongs to another login. Ask for it again."))


def own_address(**changes: str) -> str:
    """Returns where a browser can get this page again, with these changes to the query.

    A change that was refused has no page of its own, so it stands for the page that had the form.
    """
    path, query = "", request.args.to_dict()
    if request.method == "POST":
        path, query = _page_with_the_form()
    return f"{path}?{urlencode(query | changes)}".removesuffix("?")


def _page_with_the_form() -> tuple[str, dict[str, str]]:
    ours = f"{request.script_root}/console/", f"{request.script_root}/desk/"
    with suppress(ValueError):
        referrer = urlsplit(request.referrer or "")
        if f"{referrer.path}/".startswith(ours):
            return referrer.path, dict(parse_qsl(referrer.query))
    return url_for("overview.show"), {}


def _seal() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hmac.digest(g.token.encode(), b"address", "sha256")))
