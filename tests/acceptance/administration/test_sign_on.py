"""Single sign-on, against a provider that is not ours."""

import json
from uuid import uuid4

import httpx
import pytest

from gateway.sandbox.node_process import free_port
from tests.support.accounts import audited, failing, has_login, succeeding, visiting
from tests.support.console import Visitor, http_to, other_web_half, words
from tests.support.desk import STAFF
from tests.support.sign_on import oidc_at, provider
from tests.support.stranded import run

pytestmark = pytest.mark.system

BRNO = {"groups": ["other", "zzs-brno"]}
FORGERIES = {
    "expired": {"exp": 1_700_000_000, "iat": 1_699_999_000},
    "another-client": {"aud": "another"},
    "another-issuer": {"iss": "https://idp.example"},
    "another-nonce": {"nonce": "another"},
    "another-key": {"signer": "stranger"},
    "unsigned": {"signer": "none"},
}
PEOPLE = {
    "1": BRNO | {"preferred_username": "oncall", "name": "Eva Malá"},
    "2": {"preferred_username": "oncall", "groups": ["zzs-brno", "zzs-brno-vedouci"]},
    "3": {"groups": ["zzs-brno-uctarna"]},
    # ADFS puts the groups into the token, and a single one is no list.
    "4": {"forgery": {"groups": "zzs-brno", "upn": "ota@zzs.example"}},
    **{name: BRNO | {"forgery": forgery} for name, forgery in FORGERIES.items()},
}


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def rig(start, port):
    return start("ZZS", workers=0, console={"user": STAFF, "oidc": oidc_at(port)})


def running(port, people=PEOPLE):
    return provider(port, ["http://127.0.0.1"], people)


def way_back(visitor, sub, **query):
    """Goes to the provider, gives the name, and returns the address to which it sends back."""
    address = visitor.http.get("/console/sign-on", params=query).headers["Location"]
    assert {"state", "nonce", "code_challenge"} <= set(httpx.URL(address).params)
    with httpx.Client(trust_env=False, timeout=30) as http:
        form = http.get(address, follow_redirects=True).url
        return httpx.URL(
            http.send(http.post(form, data={"sub": sub}).next_request).headers["Location"]
        )


def signed_on(rig, sub):
    visitor = Visitor(rig.http())
    return visitor, visitor.http.get(way_back(visitor, sub), follow_redirects=True)


def accounts(rig):
    users = json.loads(succeeding(rig, "users", "list", "--json"))
    return {
        u["name"]: (u["role"], u["region"], u["full_name"]) for u in users if u["source"] == "sso"
    }


def test_the_groups_give_the_rights_and_a_local_name_gives_none(rig, port):
    with running(port):
        visitors = [signed_on(rig, sub)[0] for sub in ("1", "2", "4", "1")]
        assert "Single sign-on: http://127.0.0.1" in run(rig, "check").output
    assert all(map(has_login, visitors))
    assert visitors[0].get("/users").status_code == 403
    assert accounts(rig) == {
        "sso:oncall": ("dispatcher", 116, "Eva Malá"),
        "sso:oncall-2": ("supervisor", 116, ""),
        "sso:ota@zzs.example": ("dispatcher", 116, ""),
    }
    assert "no password here" in failing(rig, "users", "reset", "sso:oncall")
    assert Visitor(rig.http()).log_in("sso:oncall", "").status_code == 403
    raised = visiting(rig, "oncall").post(
        "/users/edit", name="sso:oncall", role="admin", region="all"
    )
    assert "follow from their groups" in words(raised)


def test_it_leads_on_to_a_screen_pop(rig, port):
    visitor, key = Visitor(rig.http()), str(uuid4())
    with running(port):
        page = visitor.http.get(way_back(visitor, "1", to=key), follow_redirects=True)
    assert (page.status_code, page.url.path) == (200, f"/desk/take/{key}")


def test_what_proves_nothing_is_refused(rig, port):
    with running(port):
        for sub in FORGERIES:
            visitor, reply = signed_on(rig, sub)
            assert (reply.status_code, has_login(visitor)) == (403, False), sub
        assert "in no group" in words(signed_on(rig, "3")[1])

        visitor, victim, thief = (Visitor(rig.http()) for _ in range(3))
        back = way_back(visitor, "1")
        assert visitor.http.get(back.copy_set_param("state", "another")).status_code == 403
        assert victim.http.get(back).status_code == 403
        # A stolen code is no use with one's own state, for lack of its PKCE secret.
        stolen = way_back(victim, "1").params["code"]
        assert (
            thief.http.get(way_back(thief, "3").copy_set_param("code", stolen)).status_code == 403
        )
        assert accounts(rig) == {}

        thief.http.cookies = visitor.http.cookies
        with other_web_half(rig) as app:
            elsewhere = Visitor(http_to(app))
            elsewhere.http.cookies = visitor.http.cookies
            assert elsewhere.http.get(back).status_code == 303
        assert thief.http.get(back).status_code == 403
    assert not any(map(has_login, (victim, thief)))


def test_without_the_provider_logins_go_on_and_passwords_work(rig, port):
    with running(port):
        eva, _ = signed_on(rig, "1")
    page = Visitor(rig.http()).get("/sign-on")
    assert (page.status_code, "log in with a password" in words(page)) == (502, True)
    assert has_login(eva)
    assert has_login(visiting(rig, "jana"))
    assert "failed   Single sign-on" in run(rig, "check").output


def test_leaving_the_groups_or_being_disabled_ends_the_logins(rig, port):
    with running(port):
        (eva, _), (ota, _) = signed_on(rig, "1"), signed_on(rig, "2")
        succeeding(rig, "users", "disable", "sso:oncall-2")
        assert "is disabled" in words(signed_on(rig, "2")[1])
    with running(port, {"1": {"groups": []}}):
        assert signed_on(rig, "1")[1].status_code == 403
    assert not any(map(has_login, (eva, ota)))
    refused = [detail for _, detail in audited(rig, "login refused")]
    assert refused == ["sso:oncall-2: disabled", "sso:oncall: in no group"]
