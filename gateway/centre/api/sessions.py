"""SendSms, and the operations that steer a session."""

from gateway.centre.access import Actor
from gateway.centre.actions import sending, steering
from gateway.centre.api.base import Operations
from gateway.centre.parameters import guid_of, invalid, kind_of, operator_of, region_of


class SessionOperations(Operations):
    def send_sms(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        text: str,
        mno: str | None = None,
        sms_id: str,
        sender_number: str | None = None,
        session_id: str | None = None,
    ) -> None:
        phone, operator = self.phone_of(phone_number, to_text=True), operator_of(mno)
        if self.config.agency.mno_required and not operator:
            raise invalid("mno is required")
        sender = sender_number.strip() if sender_number else None
        if sender and sender not in self.config.senders:
            raise invalid(f"senderNumber must be one of {', '.join(self.config.senders)}")
        content = (phone, text, operator, sender, guid_of(session_id) or session_id)
        request = sending.Request(request_id, sms_id, content)
        with self.step(request_id, phone, caller=caller) as step:
            sending.send_to_number(
                step,
                caller,
                request,
                phone,
                text,
                operator=operator,
                sender=sender,
                session_id=session_id,
            )

    def accept_session(self, caller: Actor, *, request_id: str, session_id: str) -> None:
        with self.step(request_id, caller=caller) as step:
            steering.accept(step, caller, session_id)

    def end_session(
        self, caller: Actor, *, request_id: str, session_id: str, kind: str | None = None
    ) -> None:
        known_kind = kind_of(kind) if kind else None
        with self.step(request_id, caller=caller) as step:
            steering.end(step, caller, session_id, known_kind)

    def move_session(
        self,
        caller: Actor,
        *,
        request_id: str,
        session_id: str,
        region: int,
        end_session: bool | None = None,
    ) -> None:
        with self.step(request_id, caller=caller) as step:
            steering.move(step, caller, session_id, region_of(region), then_end=bool(end_session))
