"""Looks up a number. It shows in no URL, and each look is audited."""

from datetime import timedelta

from flask import Blueprint, render_template
from werkzeug.wrappers import Response

from gateway.addresses.surroundings import in_words
from gateway.centre.reading.history import MAX_MESSAGES, History, look_up
from gateway.common.errors import Refusal
from gateway.geo.drawing import outlines_of
from gateway.pages.addresses import sealed_form, see_result
from gateway.pages.context import actor, console, deployment
from gateway.pages.region_map import Area
from gateway.pages.register import from_register

pages = Blueprint("lookup", __name__)

# An older position may be far away, and the map would zoom out to hold it.
_DRAWN_SECONDS = 3600
_MOST_DRAWN = 12


@pages.post("/lookup")
def ask() -> Response:
    return see_result("lookup.show", "wanted")


@pages.get("/lookup")
def show() -> str | tuple[str, int]:
    if (form := sealed_form()) is None:
        return render_template("lookup.html", wanted="", problem=None)
    wanted = form["wanted"]
    try:
        with deployment().acting(actor()) as step:
            history = look_up(step, actor(), wanted)
    except Refusal as refusal:
        return render_template("lookup.html", wanted=wanted, problem=refusal.description), 400
    best, words, problem = history.best, None, ""
    if best:
        words, problem = from_register(lambda register: in_words(register, best.fix))
    return render_template(
        "history.html",
        position_words=words,
        words_problem=problem,
        history=history,
        maps=console().region_map.draw(_areas(history)),
        max_messages=MAX_MESSAGES,
        destinations=step.config.served_regions,
        step=step,
    )


def _areas(history: History) -> list[Area]:
    if not history.best:
        return []
    since = history.best.fix.taken_at - timedelta(seconds=_DRAWN_SECONDS)
    drawn = [fix for fix in history.fixes[-_MOST_DRAWN:] if fix.taken_at >= since]
    return [
        Area(fix.source, fix.region, outlines_of(fix.content), fix.centre)
        for fix in dict.fromkeys([*drawn, history.best.fix])
    ]
