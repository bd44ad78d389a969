"""A visitor of the console without a browser, and what the tests of monitoring share."""

import socket
from contextlib import contextmanager

import httpx
import lxml.html
from prometheus_client.parser import text_string_to_metric_families

from gateway.centre.step import Deployment
from gateway.config import parse_config
from gateway.sandbox.world import merged
from gateway.web import create_app
from tests.support.rig import PASSWORD

CONSOLE = {"user": [{"name": "oncall", "password": PASSWORD}]}
# Routes as soon as DLOC answers.
QUICK = {"order": ["DLOC", "EPOS", "AML"]}


class Visitor:
    def __init__(self, http):
        self.http = http

    def get(self, path):
        return self.http.get(f"/console{path}", follow_redirects=True)

    def post(self, path, **fields):
        data = {"token": self.form_token()} | fields
        return self.http.post(f"/console{path}", data=data, follow_redirects=True)

    def upload(self, path, content, **fields):
        data, files = {"token": self.form_token()} | fields, {"file": ("list.csv", content)}
        return self.http.post(f"/console{path}", data=data, files=files, follow_redirects=True)

    def form_token(self):
        return tree(self.get("/lookup")).xpath("string(//input[@name='token']/@value)")

    def log_in(self, name="oncall", password=PASSWORD):
        return self.post("/login", name=name, password=password)

    @property
    def is_logged_in(self):
        reply = self.get("/lookup")
        return reply.is_success and reply.url.path == "/console/lookup"


def logged_in(rig):
    visitor = Visitor(rig.http())
    assert visitor.log_in().url.path == "/console/"
    return visitor


def tree(reply):
    return lxml.html.fromstring(reply.text)


def form_of(reply, action):
    """Returns what a browser would post for the page's form with this action, as lists by name."""
    [form, *_] = (each for each in tree(reply).forms if (each.action or "").endswith(action))
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value)
    return fields


def words(reply):
    return " ".join(tree(reply).find(".//main").text_content().split())


def samples(reply):
    """The values of /metrics by name and label values, the labels being in alphabetical order."""
    assert reply.status_code == 200
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(reply.text)
        for sample in family.samples
    }


def http_to(app, address="127.0.0.1"):
    transport = httpx.WSGITransport(app, remote_addr=address)
    return httpx.Client(base_url="http://127.0.0.1", transport=transport)


@contextmanager
def other_web_half(rig, **changes):
    """The application of another node, which shares only the settings with the rig's."""
    with Deployment.open(parse_config(merged(rig.settings, changes), rig.folder)) as deployment:
        yield create_app(deployment)


@contextmanager
def closed_port():
    """A port that is ours, and refuses connections."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def database_at(port):
    return {"url": f"postgresql://gateway:never-shown@127.0.0.1:{port}/izs"}
