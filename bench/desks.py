"""Open desks, which ask the node as the page does. They run in a process of their own."""

import http.client
import json
import multiprocessing
import random
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import httpx

COUNT = 100
REGION = 116
_PASSWORD = "bench-only"
_POLL_SECONDS = 0.4  # as in gateway/desk/static/scripts/ticker.js

USERS = [
    {"name": f"desk{number}", "password": _PASSWORD, "role": "dispatcher", "region": REGION}
    for number in range(COUNT)
]


@contextmanager
def open_desks(port: int, count: int) -> Iterator[dict[int, float]]:
    """Each takes a conversation. Afterwards, the dict says when each SMS showed."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_run, args=(port, count, theirs), daemon=True)
    process.start()
    shown: dict[int, float] = {}
    if not ours.poll(120):
        raise SystemExit("the desks did not open")
    ours.recv()
    yield shown
    ours.send(None)
    shown.update(ours.recv())
    process.kill()


def _run(port: int, count: int, parent: Any) -> None:
    shown: dict[int, float] = {}
    for user in USERS[:count]:
        login = _log_in(port, str(user["name"]))
        threading.Thread(target=_work, args=(port, *login, shown), daemon=True).start()
    parent.send(None)
    parent.recv()
    time.sleep(3)
    parent.send(dict(shown))


def _log_in(port: int, name: str) -> tuple[str, str]:
    def token_in(reply: httpx.Response) -> str:
        return str(re.findall('name="token" value="(.*?)"', reply.text)[0])

    url = f"http://127.0.0.1:{port}"
    with httpx.Client(base_url=url, trust_env=False, verify=False, follow_redirects=True) as client:
        form = {"name": name, "password": _PASSWORD, "token": token_in(client.get("/desk"))}
        token = token_in(client.post("/console/login", data=form))
        return "; ".join(map("=".join, client.cookies.items())), token


def _work(port: int, cookie: str, token: str, shown: dict[int, float]) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    headers = {"Cookie": cookie, "Content-Type": "application/x-www-form-urlencoded"}

    def post(action: str, **fields: str) -> Any:
        connection.request(
            "POST", f"/desk/{action}", urlencode({"token": token, **fields}), headers
        )
        return json.load(connection.getresponse())

    known = {"open": "", "list": "", "version": "", "seen": "", "sound": "on"}
    time.sleep(random.random() * _POLL_SECONDS)
    began = time.monotonic()
    while True:
        answer = post("poll", **known)
        if "mine" not in answer:
            # The release fails some polls while all take a conversation at once. A page asks again.
            print(f"A poll failed: {answer}", file=sys.stderr)
            time.sleep(_POLL_SECONDS)
            continue
        known["list"] = answer.get("list", {}).get("version", known["list"])
        if conversation := answer.get("conversation"):
            known["version"] = conversation["version"]
            for mark in re.findall(r"BENCH(\d+)", conversation["parts"]["chat"]):
                shown.setdefault(int(mark), time.monotonic())
        known["open"], known["seen"] = next(iter(answer["mine"]), ""), answer.get("seen", "")
        if answer["ringing"] and not answer["mine"]:
            post("take", id=answer["ringing"][0])
        # The release's page asks at each tick. Today's does so only as in news.js.
        if not (answer.get("waits") and (conversation or "list" not in answer)):
            time.sleep(_POLL_SECONDS - (time.monotonic() - began) % _POLL_SECONDS)
