"""deploy/nginx.conf in front of two real nodes, and of scripted ones that fail on demand."""

import re

import pytest
from flask import Flask

from gateway.desk import add_desk
from gateway.sandbox.http_server import Reply
from gateway.store.tables import AuditEntry
from tests.deploy.nginx import Nginx
from tests.support.console import Visitor
from tests.support.conversation import answer_and_end, open_desk, take_an_sms
from tests.support.desk import with_desks
from tests.support.http import ScriptedServer
from tests.support.sessions import BRNO
from tests.support.waiting import eventually
from tests.support.windows import chromium_window

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

SETTINGS = with_desks(BRNO, soap={"trusted_proxies": ["127.0.0.1/32"]})
NOT_REPEATED = ["begin", "hand", "assign", "release", "end", "locate", "flood", "timeline/<key>"]


def posts_of_the_desk():
    """They come from the desk itself, so a new one fails here until nginx.conf is thought of."""
    app = Flask(__name__)
    add_desk(app, deployment=None, spare_threads=1)
    rules = (each.rule for each in app.url_map.iter_rules() if "POST" in each.methods)
    return {each.removeprefix("/desk/") for each in rules}


@pytest.fixture
def first():
    """A scripted node, which gets nginx's first request."""
    with ScriptedServer() as node:
        yield node


@pytest.fixture
def second():
    with ScriptedServer() as node:
        yield node


@pytest.fixture
def nginx(tmp_path, first, second):
    with Nginx(tmp_path, first.port, second.port) as nginx:
        yield nginx


@pytest.fixture
def http(nginx):
    with nginx.http() as http:
        yield http


def hang_up(_request):
    return []


def test_the_main_conversation_outlasts_a_killed_node(start, tmp_path):
    rig = start("ZZS", real=True, **SETTINGS)
    with (
        rig.new_node() as other,
        Nginx(tmp_path, rig.node.port, other.port) as nginx,
        chromium_window(ignore_https_errors=True) as window,
    ):
        open_desk(window, nginx.url)
        phone = take_an_sms(window, rig)
        rig.node.kill()
        answer_and_end(window, rig, phone)
    # nginx has met the dead node, but the page has never been told of it.
    assert f'nodes="127.0.0.1:{rig.node.port}, 127.0.0.1:{other.port}' in nginx.log
    assert not re.search(r"/desk\S* 502 ", nginx.log)


def test_a_node_learns_the_clients_address_and_scheme(start, tmp_path):
    rig = start("ZZS", real=True, **SETTINGS)
    with Nginx(tmp_path, rig.node.port, rig.node.port) as nginx, nginx.http("127.0.0.2") as http:
        http.headers.update({"X-Forwarded-For": "127.0.0.3", "X-Forwarded-Proto": "http"})
        assert Visitor(http).log_in().url.path == "/console/"
        assert [cookie.secure for cookie in http.cookies.jar] == [True]
    assert [entry.detail for entry in rig.stored(AuditEntry)] == ["127.0.0.2"]


@pytest.mark.parametrize("action", sorted(posts_of_the_desk() - set(NOT_REPEATED)))
def test_a_post_that_is_safe_to_repeat_goes_on_to_the_other_node(http, first, second, action):
    first.answer = hang_up
    assert http.post(f"/desk/{action}", content="id=1").status_code == 200
    assert [each.body for each in first.requests + second.requests] == [b"id=1", b"id=1"]


@pytest.mark.parametrize(
    "path", [*(f"/desk/{each}" for each in NOT_REPEATED), "/console/login", "/console/lookup"]
)
def test_any_other_post_reaches_only_one_node(http, first, second, path):
    first.answer = hang_up
    assert http.post(path, content="id=1").status_code == 502
    assert (len(first.requests), len(second.requests)) == (1, 0)


def test_even_such_a_post_passes_over_a_node_that_is_dead_already(http, first):
    first.stop()
    assert http.post("/desk/end", content="id=1").status_code == 200


@pytest.mark.alone
def test_a_long_poll_is_waited_for(http, first):
    first.answer = lambda _: first.stall(3) or Reply(b"nothing new")
    assert http.post("/desk/poll").text == "nothing new"


def test_a_frozen_node_is_passed_over_and_then_left_out(http, first):
    first.answer = lambda _: first.stall() or []
    assert [http.post("/desk/poll").status_code for _ in range(4)] == [200] * 4
    assert len(first.requests) == 1


def test_the_desk_is_back_as_soon_as_one_node_is(http, first, second):
    first.answer = second.answer = lambda _: Reply(status=503)
    assert http.post("/desk/poll").status_code == 503
    second.answer = lambda _: Reply()
    assert http.post("/desk/poll").status_code == 200


def test_what_one_release_lacks_is_asked_of_the_other(http, first):
    first.answer = lambda _: Reply(status=404)
    for _ in range(2):
        assert http.get("/console/static/desk/scripts/desk.js").status_code == 200
    for _ in range(2):
        assert http.post("/desk/field").status_code == 200


def test_only_the_pages_and_small_bodies_are_passed_on(http, first, second):
    for path in ("/soap", "/metrics", "/readyz", "/desktop"):
        assert http.get(path).status_code == 404
    assert http.post("/desk/send", content=b"x" * (1100 * 1024 + 1)).status_code == 413
    assert first.requests + second.requests == []
    assert http.post("/desk/send", content=b"x" * 1_000_000).status_code == 200
    assert http.get("/").headers["Location"] == "/desk"


def test_the_logs_hold_nothing_about_a_person(nginx, first):
    first.stop()
    with nginx.http("127.0.0.2") as http:
        http.headers.update({"User-Agent": "private", "Referer": "private", "Cookie": "private"})
        http.get("/aml/private")
        http.get("/desk/timeline/private?number=private")
    eventually(lambda: "GET /desk/timeline 200" in nginx.log)
    assert "private" not in nginx.log
    assert "127.0.0.2" not in nginx.log
