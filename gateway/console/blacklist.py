"""The blacklist of 112, and the SMS that were refused."""

import sqlalchemy as sa
from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.api.parameters import limited, phone_of
from gateway.centre.journal import audit
from gateway.centre.sessions import screening
from gateway.console.context import actor, deployment, field, see, whole_number
from gateway.errors import Refusal
from gateway.store.tables import BlacklistEntry, InboundSms

pages = Blueprint("blacklist", __name__)

_SHOWN = 500
_REFUSED = sa.text(f"""
    SELECT {InboundSms.columns} FROM (
        SELECT id AS turn, sms_id FROM event WHERE kind = 'sms_refused' ORDER BY id DESC LIMIT 50
    ) AS refused JOIN inbound_sms AS sms ON sms.id = refused.sms_id
    ORDER BY turn DESC
""")


@pages.get("/blacklist")
def show(problem: str | None = None) -> str:
    with deployment().step() as step:
        audit(step, actor(), "view blacklist")
        entries = step.all(BlacklistEntry, order_by=BlacklistEntry.c.listed_at.desc(), limit=_SHOWN)
        total, refused = step.count(BlacklistEntry), step.read(InboundSms, _REFUSED)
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
            listed = step.find(BlacklistEntry, phone)
            entry = BlacklistEntry(
                phone=phone,
                level=whole_number("level") or 0,
                region=listed.region if listed else None,
                dispatcher=g.user.name,
                reason=limited("reason", field("reason")) or None,
                listed_at=step.now,
            )
            screening.add_to_blacklist(step, actor(), entry)
    except Refusal as refusal:
        return show(refusal.description.replace("phoneNumber", "the number")), 400
    return see("blacklist.show")


@pages.post("/blacklist/remove")
def remove() -> ResponseReturnValue:
    with deployment().step(field("phone")) as step:
        screening.remove_from_blacklist(step, actor(), field("phone"), g.user.name)
    return see("blacklist.show")
