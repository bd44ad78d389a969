"""What runs beside the path of an SMS in the full run: it must neither stop nor disturb it."""

from contextlib import ExitStack

from gateway.centre.step import Deployment
from gateway.config import load_config
from gateway.geo.regions import NATIONAL
from gateway.sandbox.exchange.process import SimulatedExchange
from gateway.sandbox.town import add_town
from tests.support.channels import webhook
from tests.support.rig import run_command


class Beside:
    """Runs a channel, the heartbeat, addresses, a setting on screen, and on 112 the exchange."""

    def __init__(self, agency, stack: ExitStack):
        self._hook = stack.enter_context(webhook())
        self._exchange = SimulatedExchange() if agency.call_centre else None
        self._seen = []
        if self._exchange:
            self._exchange.on_call = self._seen.append
            self._exchange.start()
            stack.callback(self._exchange.stop)

    def settings(self):
        """Each node needs its own, since it listens for SIP on a port of its own."""
        exchange = {"exchange": self._exchange.settings(NATIONAL)} if self._exchange else {}
        return exchange | {
            "notify": [{"url": self._hook.url, "level": "warning", "events": True}],
            "heartbeat": {"url": self._hook.ping_url, "interval": 5},
        }

    def fill(self, config_path):
        with Deployment.open(load_config(config_path)) as deployment:
            add_town(deployment)
        done = run_command("settings", "set", "desk.chat_page", 100, "--config", config_path)
        assert done.returncode == 0, done.stderr

    def count(self, balance):
        counts = {"notifications": len(self._hook.messages), "heartbeats": self._hook.pings}
        if self._exchange:
            counts["calls"] = sum(each["name"] == "INVITE" for each in self._seen)
        assert all(counts.values()), f"a part has done nothing: {counts}"
        balance.counts.update(counts)
