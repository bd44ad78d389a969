"""The dispatcher's desk at /desk. Its rules are in the centre; this only shows and passes on."""

from flask import Blueprint, Flask

from gateway.centre.step import Deployment
from gateway.desk import actions, incident, lists, live, page, places
from gateway.desk.snapshots import Snapshots

# During an upgrade a page may come from one node and its scripts from another. So scripts that no
# longer fit the last release's page move to a new folder: it is better that they are not found.
_FILES = Blueprint(
    "desk_files",
    __name__,
    static_folder="static",
    static_url_path="/console/static/desk",
    template_folder="templates",
)


def add_desk(app: Flask, deployment: Deployment, spare_threads: int) -> None:
    app.extensions["desk"] = Snapshots(deployment, spare_threads)
    app.register_blueprint(_FILES)
    for module in (page, live, lists, places, actions, incident):
        app.register_blueprint(module.pages, url_prefix="/desk")
