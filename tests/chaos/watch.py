"""Whoever is on call: reads what `status` shows, once a second."""

import threading
import time
from contextlib import suppress

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.config import load_config
from gateway.monitoring.problems import problems_of
from gateway.monitoring.reading import read_overview


class Watch:
    def __init__(self, config_path):
        self._config = load_config(config_path)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)
        # By the id of the session, or on 158 of the SMS: when it was first shown, and the causes.
        self.stranded_at, self.causes = {}, {}

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()

    def seen(self, region, cause):
        return [name for name, each in list(self.causes.items()) if (region, cause) in each]

    def _run(self):
        with Deployment.open(self._config) as deployment:
            while not self._stopping.wait(1):
                with suppress(DatabaseUnavailable):
                    self._note(read_overview(deployment))

    def _note(self, overview):
        if any(each.alert == "IzsSenderStranded" for each in problems_of(overview)):
            for each in overview.stranded:
                name = str(each.session_id or each.sms_id)
                self.stranded_at.setdefault(name, time.monotonic())
                self.causes.setdefault(name, set()).add((each.region, each.cause))
