"""A supervisor's search for conversations, ended ones too, by time and by part of a number."""

import re
from datetime import datetime, timedelta

import sqlalchemy as sa
from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.monitoring.wording import PRAGUE
from gateway.pages.context import actor, deployment, field

pages = Blueprint("conversations", __name__)

SHOWN = 200

_MINUTE = "%Y-%m-%dT%H:%M"
_WHO = """(
    SELECT string_agg(DISTINCT dispatcher, ', ') FROM desk_turn WHERE conversation_id = found.id
)"""
_FOUND = f"""
    SELECT id, phone, region, started_at, ended_at, kind, {_WHO} AS dispatchers
    FROM ({{}}) AS found
    WHERE started_at >= :first AND started_at < :last AND strpos(phone, :digits) > 0
      AND (CAST(:region AS integer) IS NULL OR region = :region)
    ORDER BY started_at DESC LIMIT {SHOWN}
"""
_COLUMNS = "id, phone, region, started_at, ended_at, kind"
_SESSIONS = sa.text(_FOUND.format(f"SELECT {_COLUMNS} FROM session"))
# On 158, what was not at the desk is listed by the phone's first SMS of each day.
_PHONES = sa.text(
    _FOUND.format(f"""
        SELECT {_COLUMNS} FROM conversation
    UNION ALL
        SELECT (array_agg(id ORDER BY position))[1], phone, 0,
               min(received_at), max(received_at), NULL
        FROM inbound_sms AS sms
        WHERE NOT is_aml AND received_at >= :first AND received_at < :last AND NOT EXISTS (
            SELECT FROM conversation WHERE phone = sms.phone
                AND sms.received_at BETWEEN started_at AND coalesce(ended_at, 'infinity')
        ) GROUP BY phone, CAST(received_at AT TIME ZONE 'Europe/Prague' AS date)
    """)
)


@pages.get("/conversations")
def form() -> str:
    now = datetime.now(PRAGUE)
    values = {"from": f"{now - timedelta(days=1):{_MINUTE}}", "to": "", "number": ""}
    return render_template("conversations.html", values=values, found=None, problem=None)


@pages.post("/conversations")
def search() -> ResponseReturnValue:
    page = {"values": request.form, "found": None, "problem": None, "shown": SHOWN}
    try:
        first, last, digits = _moment("from", 2000), _moment("to", 9000), _digits()
    except Refusal as refusal:
        return render_template("conversations.html", **page | {"problem": refusal.description}), 400
    with deployment().step() as step:
        detail = f"{first:%F %R} to {last:%F %R}"
        audit(step, actor(), "search conversations", phone=digits or None, detail=detail)
    wanted = {"first": first, "last": last + timedelta(minutes=1), "digits": digits}
    with deployment().long_step() as step:
        query = _SESSIONS if step.config.agency.sessions else _PHONES
        found = step.rows(query, wanted | {"region": g.user.region})
    return render_template("conversations.html", **page | {"found": found})


def _moment(name: str, default_year: int) -> datetime:
    try:
        moment = datetime.fromisoformat(field(name) or f"{default_year}-01-01")
        if 2000 <= moment.year <= 9000:
            return moment.replace(tzinfo=moment.tzinfo or PRAGUE)
    except ValueError:
        pass
    raise invalid(tr("a time is written as 2026-01-31 17:05"))


def _digits() -> str:
    digits = re.sub(r"[\s-]", "", field("number"))
    if not re.fullmatch(r"\+?[0-9]{0,20}", digits):
        raise invalid(tr("a part of a number has only digits"))
    return digits
