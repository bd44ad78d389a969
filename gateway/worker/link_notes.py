"""What this worker's links have seen of the operators, kept until the next heartbeat."""

from collections import deque

from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.store.tables import OperatorState

_MAX_UNREPORTED = 100


class LinkNotes:
    """Of one operator. Thread-safe."""

    def __init__(self, operator: OperatorName) -> None:
        self._operator = operator
        self._has_heard = False
        self._refusals: deque[str | None] = deque(maxlen=_MAX_UNREPORTED)

    def heard(self) -> None:
        self._has_heard = True

    def submitted(self, refusal: str | None) -> None:
        self._refusals.append(refusal)

    def report(self, step: Step) -> None:
        if not (state := step.find(OperatorState, self._operator)):
            step.put(OperatorState(operator=self._operator, heard_at=step.now))
            return
        if self._has_heard:
            self._has_heard = False
            step.change(state, heard_at=step.now)
        while self._refusals:
            refusal = self._refusals.popleft()
            in_a_row, when = (state.refusals + 1, step.now) if refusal else (0, None)
            step.change(state, refusals=in_a_row, refusal=refusal, refused_at=when)
