"""The blacklist of 112, and the SMS that were refused."""

import sqlalchemy as sa
from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, limited, phone_of
from gateway.centre.routing import screening
from gateway.centre.step import Step
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.pages.context import actor, deployment, field, in_own_region, see, whole_number
from gateway.store.tables import BlacklistEntry, InboundSms, Session

pages = Blueprint("blacklist", __name__)

_SHOWN = 500
_REFUSED = sa.text(f"""
    SELECT {InboundSms.columns} FROM (
        SELECT id AS turn, sms_id FROM event WHERE kind = 'sms_refused' ORDER BY id DESC LIMIT 50
    ) AS refused JOIN inbound_sms AS sms ON sms.id = refused.sms_id
    WHERE CAST(:region AS integer) IS NULL
       OR :region = (SELECT region FROM blacklist_entry WHERE phone = sms.phone)
    ORDER BY turn DESC
""")


@pages.get("/blacklist")
def show(problem: str | None = None) -> str:
    with deployment().step() as step:
        audit(step, actor(), "view blacklist")
        own, newest = in_own_region(BlacklistEntry.c.region), BlacklistEntry.c.listed_at.desc()
        entries = step.all(BlacklistEntry, *own, order_by=newest, limit=_SHOWN)
        total = step.count(BlacklistEntry, *own)
        refused = step.read(InboundSms, _REFUSED, {"region": g.user.region})
    return render_template(
        "blacklist.html",
        entries=entries,
        total=total,
        refused=refused,
        values=request.form,
        problem=problem,
    )


@pages.post("/blacklist")
def add() -> ResponseReturnValue:
    try:
        phone = phone_of(field("phone"))
        with deployment().step(phone) as step:
            listed = _own_entry(step, phone)
            entry = BlacklistEntry(
                phone=phone,
                level=whole_number("level") or 0,
                region=listed.region if listed else g.user.region,
                dispatcher=g.user.name,
                reason=limited(tr("the reason"), field("reason")) or None,
                listed_at=step.now,
            )
            screening.add_to_blacklist(step, actor(), entry)
    except Refusal as refusal:
        return show(refusal.description.replace("phoneNumber", tr("the number"))), 400
    return see("blacklist.show")


@pages.post("/blacklist/remove")
def remove() -> ResponseReturnValue:
    with deployment().step(field("phone")) as step:
        _own_entry(step, field("phone"))
        screening.remove_from_blacklist(step, actor(), field("phone"), g.user.name)
    return see("blacklist.show")


def _own_entry(step: Step, phone: str) -> BlacklistEntry | None:
    """A region keeps the numbers that it has listed, and lists those that misused its own line."""
    listed, c = step.find(BlacklistEntry, phone), Session.c
    misused = c.phone == phone, c.kind == "MALICIOUS", c.region == g.user.region
    if g.user.region and not (
        listed.region == g.user.region if listed else step.count(Session, *misused)
    ):
        raise invalid(tr("only its own region or a national supervisor can list this number"))
    return listed
