"""The numbers whose conversations are training."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.actions import training
from gateway.common.errors import Refusal
from gateway.pages.context import actor, field, looking, run, see

pages = Blueprint("training", __name__)


@pages.get("/training")
def show(problem: str | None = None) -> str:
    with looking() as step:
        numbers = training.listed(step, actor())
    return render_template(
        "training.html",
        numbers=numbers,
        hours=training.LASTS_HOURS,
        typed=request.form.get("numbers", ""),
        problem=problem,
    )


@pages.post("/training")
def add() -> ResponseReturnValue:
    try:
        run(training.add, training.numbers_in(field("numbers")))
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("training.show")


@pages.post("/training/remove")
def remove() -> ResponseReturnValue:
    run(training.remove, field("phone"))
    return see("training.show")
