"""The dispatchers of 155 and 112: they answer each session, and move or end some."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from gateway.geo.regions import REGIONS
from gateway.sandbox.world import region_of_path

# The regions that the faults need. The ordinary traffic keeps out of them.
DEAD, DEAD_WITHOUT_FALLBACK, FULL, UNATTENDED = 132, 141, 116, 51
FALLBACKS = {DEAD: 124, FULL: 108}
LIMITED = (FULL, FALLBACKS[FULL])
ORDINARY = sorted(REGIONS.keys() - {DEAD, DEAD_WITHOUT_FALLBACK, UNATTENDED, *LIMITED})

_MOVED, _ENDED = 0.15, 0.4


class Floor:
    """`traffic` makes their calls."""

    def __init__(self, traffic, seed):
        self._traffic = traffic
        self._random = random.Random(seed)
        self._lock = threading.Lock()
        self._threads = ThreadPoolExecutor(32)
        self._attended, self._located, self._to_end, self._put_off = set(), set(), {}, []
        self.work = []
        self.answered_at = {}
        self.moved, self.ended = set(), set()
        self.unattended, self.ending_none = set(), set()

    def close(self):
        self._threads.shutdown(cancel_futures=True)

    def resume(self):
        """The dispatchers are back, and have time again."""
        with self._lock:
            self.unattended, self.ending_none = set(), set()
            put_off, self._put_off = self._put_off, []
        for task in put_off:
            self._begin(*task)

    def hear(self, call):
        region = region_of_path(call.path)
        for item in call.items if call.accepted else ():
            with self._lock:
                is_new = (
                    item.get("typ") == "Sms" and (item["sessionId"], region) not in self._attended
                )
                if is_new:
                    self._attended.add((item["sessionId"], region))
                elif "DLOC" in item:
                    self._located.add((item["RequestId"], region))
            if is_new:
                self._begin(self._attend, item, region)
            elif "DLOC" in item:
                self._begin(self._end_if_done, item["RequestId"], region)

    def _begin(self, task, subject, region):
        with self._lock:
            if region in (self.unattended if task == self._attend else self.ending_none):
                self._put_off.append((task, subject, region))
            else:
                self.work.append(self._threads.submit(task, subject, region))

    def _attend(self, sms, region):
        session = {"sessionId": sms["sessionId"]}
        if not self._traffic.answer(sms["phoneNumber"], sms["mno"]):
            return
        self.answered_at.setdefault(sms["sessionId"], time.monotonic())
        self._traffic.call("AcceptSession", **session)
        is_first = region in ORDINARY and sms["zdrojKraje"] not in ("MOVE", "FALLBACK")
        chance = self._random.random()
        if is_first and chance < _MOVED:
            target = self._random.choice([each for each in ORDINARY if each != region])
            if self._traffic.call("MoveSession", kodKraj=target, **session) == 0:
                self.moved.add(sms["sessionId"])
        # An AML message that its operator sends again could come after the end.
        elif region in LIMITED or (
            chance < _ENDED and not self._traffic.sends_aml(sms["phoneNumber"])
        ):
            self._to_end[sms["subscriptionId"], region] = sms["sessionId"]
            self._begin(self._end_if_done, sms["subscriptionId"], region)

    def _end_if_done(self, subscription, region):
        """Only once its position has come, which the ledger expects."""
        key = subscription, region
        session_id = self._to_end.pop(key, None) if key in self._located else None
        if session_id and self._traffic.call("EndSession", sessionId=session_id) == 0:
            self.ended.add(session_id)
