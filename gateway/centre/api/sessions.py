"""AcceptSession, EndSession and MoveSession."""

from gateway.centre.api.base import Operations, check_writable, locked_session
from gateway.centre.api.caller import Caller
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, kind_of, region_of
from gateway.centre.routing import moving, sessions
from gateway.centre.step import Step
from gateway.store.tables import Session


class SessionOperations(Operations):
    def accept_session(self, caller: Caller, *, request_id: str, session_id: str) -> None:
        with self.step(request_id) as step:
            session = _open_session(step, caller, session_id, "AcceptSession", request_id)
            sessions.accept(step, session)

    def end_session(
        self, caller: Caller, *, request_id: str, session_id: str, kind: str | None = None
    ) -> None:
        known_kind = kind_of(kind) if kind else None
        with self.step(request_id) as step:
            session = _open_session(step, caller, session_id, "EndSession", request_id)
            sessions.end(step, session, "dispatch", known_kind)

    def move_session(
        self,
        caller: Caller,
        *,
        request_id: str,
        session_id: str,
        region: int,
        end_session: bool | None = None,
    ) -> None:
        with self.step(request_id) as step:
            session = _open_session(step, caller, session_id, "MoveSession", request_id)
            moving.move(step, session, region_of(region))
            if end_session:
                sessions.end(step, session, "dispatch")


def _open_session(
    step: Step, caller: Caller, session_id: str, action: str, request_id: str
) -> Session:
    session = locked_session(step, session_id)
    detail = f"session {session.id}"
    audit(step, caller.name, action, phone=session.phone, request_id=request_id, detail=detail)
    check_writable(step, caller, session)
    # Ending one that no dispatcher has seen would lose its SMS.
    if session.state != "open":
        raise invalid(f"sessionId is a session that is still {session.state}, not open")
    return session
