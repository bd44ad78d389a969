import pytest

from gateway.accounts.passwords import FAILURES_OF_ADDRESS, FAILURES_PER_MINUTE
from gateway.common import metrics
from gateway.config.passwords import hash_password
from tests.support.console import (
    CONSOLE,
    Visitor,
    closed_port,
    database_at,
    form_of,
    http_to,
    logged_in,
    other_web_half,
    words,
)
from tests.support.rig import PASSWORD, Rig

POP = "/desk/take/0b0e7a52-5c1d-4f0e-9d55-3f4f1c2a7e10"
WAYS_IN = ["/console/login", "/console/welcome/<link>", "/console/sign-on", "/console/signed-on"]


@pytest.fixture(scope="module")
def shared_rig(postgres_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("login")
    with Rig("HZS", postgres_url, folder, workers=0, console=CONSOLE) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.sql("DELETE FROM audit_entry")
    return shared_rig


def paths(rig, method):
    rules = rig.app._console.url_map.iter_rules()
    found = [
        each.rule
        for each in rules
        if method in each.methods and not each.endpoint.endswith("static")
    ]
    assert len(found) > 5
    return found


def with_cookies_of(visitor, app):
    twin = Visitor(http_to(app))
    twin.http.cookies = visitor.http.cookies
    return twin


def test_there_is_no_console_without_a_user(rig):
    with other_web_half(rig, console=None) as app:
        for path in ("", "/", "/login", "/static/console.css"):
            assert http_to(app).get(f"/console{path}").status_code == 404


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_every_page_needs_a_login(rig, method):
    visitor = Visitor(rig.http())
    data = {"token": visitor.form_token()}
    for path in {*paths(rig, method), "/console"} - set(WAYS_IN):
        reply = visitor.http.request(method, path, data=data)
        if method == "POST" and path.startswith("/desk") and "/timeline/" not in path:
            assert reply.status_code == 401, path
        else:
            assert (reply.status_code, reply.next_request.url.path) == (303, "/console/login"), path


@pytest.mark.parametrize(
    ("asked", "reached"),
    [(POP, POP), ("/desk/take/elsewhere.example", "/desk/"), ("/desk/", "/desk/")],
)
def test_a_login_leads_on_to_a_screen_pop_also_after_a_wrong_password(rig, asked, reached):
    visitor = Visitor(rig.http())
    page = visitor.http.get(asked, follow_redirects=True)
    for password in ("wrong", PASSWORD):
        typed = {"name": "oncall", "password": password}
        page = visitor.post("/login", **form_of(page, "/login") | typed)
    assert (page.status_code, page.url.path) == (200, reached)


def test_every_form_must_come_from_our_own_page(rig):
    visitor, other = logged_in(rig), logged_in(rig)
    attempts = [
        ("", {}),
        ("ž", {}),
        (other.form_token(), {}),
        (visitor.form_token(), {"Sec-Fetch-Site": "same-site"}),
    ]
    for path in paths(rig, "POST"):
        for token, headers in attempts:
            reply = visitor.http.post(path, data={"token": token}, headers=headers)
            assert reply.status_code == 403, path
            assert "Set-Cookie" not in reply.headers


def test_the_cookie_is_new_after_a_login_and_hidden_from_scripts(rig):
    visitor = Visitor(rig.http())
    cookie = visitor.get("/login").headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Lax", "Path=/"} <= set(cookie.split("; "))
    assert "Secure" in rig.http().get("https://127.0.0.1/console/login").headers["Set-Cookie"]
    before = dict(visitor.http.cookies)
    page = visitor.log_in()
    assert dict(visitor.http.cookies) != before
    assert page.headers["Cache-Control"] == "no-store"
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]


def test_a_login_holds_on_another_node(rig):
    with other_web_half(rig) as app:
        assert with_cookies_of(logged_in(rig), app).is_logged_in


def test_a_new_password_ends_the_logins(rig):
    user = {"name": "oncall", "password_hash": hash_password("nové heslo ")}
    with other_web_half(rig, console={"user": [user]}) as app:
        visitor = with_cookies_of(logged_in(rig), app)
        assert not visitor.is_logged_in
        visitor.log_in(password="nové heslo ")
        assert visitor.is_logged_in


def test_logging_out_ends_that_login_for_copies_of_the_cookie_too(rig):
    visitor, elsewhere = logged_in(rig), logged_in(rig)
    copy = with_cookies_of(visitor, rig.app)
    visitor.post("/logout")
    assert [each.is_logged_in for each in (visitor, copy, elsewhere)] == [False, False, True]


def test_a_login_runs_out(rig):
    visitor = logged_in(rig)
    rig.advance(rig.config.console.login_for - 600)
    assert visitor.is_logged_in
    rig.advance(600)
    assert not visitor.is_logged_in


def test_failed_logins_count_by_name_and_address_together(rig):
    counter = metrics.LOGINS_REFUSED.labels("console")._value
    before, visitor = counter.get(), Visitor(rig.http())
    for _ in range(FAILURES_PER_MINUTE):
        reply = visitor.log_in("typed-a-password\0", "wrong")
        assert reply.status_code == 403
        assert "The name or the password is wrong" in words(reply)
    assert visitor.log_in("typed-a-password\0", "wrong").status_code == 429
    assert Visitor(rig.http()).log_in().status_code == 200
    assert counter.get() == before + FAILURES_PER_MINUTE + 1

    for _ in range(FAILURES_PER_MINUTE):
        assert visitor.log_in(password="wrong").status_code == 403
    assert visitor.log_in().status_code == 429
    details = rig.sql("SELECT DISTINCT detail FROM audit_entry WHERE action = 'login refused'")
    assert set(details) == {("oncall",), (None,)}
    assert Visitor(http_to(rig.app, "127.0.0.2")).log_in().status_code == 200
    rig.advance(60)
    assert visitor.log_in().status_code == 200


def test_an_address_that_tries_many_names_is_slowed_too(rig):
    visitor = Visitor(rig.http())
    for number in range(FAILURES_OF_ADDRESS):
        assert visitor.log_in(f"guess-{number}", "wrong").status_code == 403
    assert visitor.log_in().status_code == 429


def test_without_the_database_the_console_says_so(rig):
    with closed_port() as port, other_web_half(rig, database=database_at(port)) as app:
        visitor = with_cookies_of(logged_in(rig), app)
        for reply in (visitor.get("/"), visitor.get("/login"), visitor.post("/lookup")):
            assert reply.status_code == 503
            assert "cannot use the database" in words(reply)
            assert str(port) not in reply.text
        assert visitor.get("/static/console.css").status_code == 200
