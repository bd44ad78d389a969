"""The dispatcher's desk at /desk. Its rules are in the centre; this only shows and passes on."""

from flask import Blueprint, Flask

from gateway.centre.step import Deployment
from gateway.desk import actions, live, page
from gateway.desk.snapshots import Snapshots

# During an upgrade a page may come from one node and its scripts from another, so this path stays.
_FILES = Blueprint(
    "desk_files",
    __name__,
    static_folder="static",
    static_url_path="/console/static/desk",
    template_folder="templates",
)


def add_desk(app: Flask, deployment: Deployment) -> None:
    app.extensions["desk"] = Snapshots(deployment)
    app.register_blueprint(_FILES)
    for module in (page, live, actions):
        app.register_blueprint(module.pages, url_prefix="/desk")
