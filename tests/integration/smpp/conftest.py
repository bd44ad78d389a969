import time
from concurrent.futures import Future

import pytest

from gateway.config.sections import SmppSettings
from gateway.sandbox.operator import SimulatedOperator
from gateway.smpp.link import Link
from gateway.sms.splitting import split
from tests.support.waiting import eventually


class Node:
    """A link, and a record of all that it hands over."""

    def __init__(self, settings):
        self.messages, self.commits, self.states = [], [], []
        self.commits_at_once = True
        self.link = Link("O2", settings, on_message=self.take, on_state=self.note)

    def take(self, message):
        commit = Future()
        if self.commits_at_once:
            commit.set_result(None)
        self.commits.append(commit)
        self.messages.append(message)
        return commit

    def note(self, up, reason):
        self.states.append((up, reason))

    def wait_for(self, count):
        eventually(lambda: len(self.messages) >= count)
        return self.messages

    def wait_until_up(self, times=1):
        eventually(lambda: sum(up for up, _ in self.states) >= times)
        return self

    def submit(self, text="Jedeme", *, within=10):
        deadline = time.monotonic() + within
        return [
            self.link.submit("158", "+420601000001", part, deadline=deadline)
            for part in split(text, 1)
        ]


@pytest.fixture
def smsc():
    with SimulatedOperator("O2") as operator:
        operator.retry_after = 0.02
        yield operator


@pytest.fixture
def settings_for():
    def build(port, **changes):
        usual = {"system_id": "gateway", "password": "sandbox", "rebind_max": 0.05, "rate": 10_000}
        return SmppSettings(host="127.0.0.1", port=port, **usual | changes)

    return build


@pytest.fixture
def start_node(settings_for):
    nodes = []

    def start(port, **changes):
        nodes.append(Node(settings_for(port, **changes)))
        nodes[-1].link.start()
        return nodes[-1]

    yield start
    for node in nodes:
        for commit in node.commits:
            commit.cancel()
        node.link.stop()


@pytest.fixture
def node(smsc, start_node):
    return start_node(smsc.port).wait_until_up()
