"""What a dispatcher does at the desk, by the flows that the SOAP operations use."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from uuid import uuid4

from gateway.centre import outbox
from gateway.centre.api.base import audit_locating, keeping_the_audit
from gateway.centre.api.caller import Caller
from gateway.centre.api.sms import SendRequest, is_repeat, linked_operator, send
from gateway.centre.handlers import desk, presence
from gateway.centre.journal import audit
from gateway.centre.location import queries, subscriptions
from gateway.centre.parameters import identifier, invalid, kind_of, limited, operator_of
from gateway.centre.reading import timeline
from gateway.centre.routing import moving, sessions
from gateway.centre.sms import automatic_replies, queueing, templates
from gateway.centre.step import Deployment, Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr, trn
from gateway.config.sections import ConsoleUser
from gateway.config.values import Source
from gateway.sms.numbers import is_anonymous, parse_phone_number
from gateway.sms.text import MAX_TEXT
from gateway.store.tables import DeskStay, DispatcherState, Push, Session, Stranding
from gateway.store.transaction import Condition, among

RECORD_FIELDS = ("event", "place", "name")


@dataclass(frozen=True)
class Desk:
    """Of one user. Each action is audited, and raises Refusal if it cannot be done."""

    deployment: Deployment
    user: ConsoleUser

    @property
    def caller(self) -> Caller:
        return timeline.caller_of(self.user)

    def report(self, state: DispatcherState | None = None) -> None:
        with self.deployment.step(durable=False) as step:
            presence.report(step, self.user, state)

    def take(self, key: str) -> None:
        with self._locked(key, "AcceptSession") as (step, found):
            if found.holder == self.user.name:
                presence.report_working(step, self.user)
                return
            if not (rang_at := timeline.ringing_since(step, found)):
                raise _not_yours(step, found)
            self._check_room(step)
            conversation = desk.at_desk(step, found.phone, found.session_id)
            conversation = conversation or desk.ring(step, found)
            desk.give(step, conversation, self.user.name, rang_at)
            _stop_the_offers(step, conversation)
            if session := _live_session(step, conversation):
                if session.state == "held":
                    sessions.open_session(step, session)
                automatic_replies.fire(step, session, "delivered")
                sessions.accept(step, session)

    def begin(self, number: str, mno: str | None = None) -> str:
        """With someone who has not written, such as a caller who cannot speak. Returns its id."""
        try:
            phone = parse_phone_number(number)
        except ValueError as error:
            raise invalid(tr("the number %(problem)s", problem=error)) from None
        with keeping_the_audit(self.deployment, phone) as step:
            audit(step, self.caller.name, "begin conversation", phone=phone)
            if step.state_of(phone).session or desk.at_desk(step, phone, None):
                raise invalid(tr("this number has a conversation already"))
            self._check_room(step)
            config = step.config
            conversation = DeskStay(
                phone=phone,
                region=self.user.region or max(config.served_regions, key=config.is_desk),
                operator=linked_operator(step, phone, operator_of(mno)),
                receiver=config.agency.numbers[0],
                started_at=step.now,
                waiting_since=step.now,
            )
            desk.give(step, step.add(conversation), self.user.name, None)
            if config.agency.sessions:
                _open_session(step, conversation)
            self._ask_sources(step, conversation, ("DLOC", "EPOS"))
            return str(conversation.id)

    def send(self, key: str, request_id: str, text: str, template: str | None = None) -> None:
        """A repeat under the same `request_id` sends nothing more."""
        limited(tr("the text"), text, MAX_TEXT)
        if template and (missing := templates.parameters_of(text)):
            raise invalid(tr("fill in {%(name)s} first", name=missing[0]))
        with self._held(key) as (step, conversation):
            self._send(step, conversation, identifier("requestId", request_id), text, template)
            step.change(conversation, draft="", draft_template=None)

    def save_draft(self, key: str, text: str, template: str | None) -> None:
        limited(tr("the text"), text, MAX_TEXT)
        with self._held(key) as (step, conversation):
            code = template and limited("template", template, templates.MAX_LABEL)
            step.change(conversation, draft=text, draft_template=code or None)

    def save_record(self, key: str, values: Mapping[str, str]) -> None:
        record = {name: limited(tr("the text"), values.get(name, "")) for name in RECORD_FIELDS}
        with self._held(key) as (step, conversation):
            step.change(conversation, record=record)

    def locate(self, key: str) -> None:
        with self._held(key) as (step, conversation):
            if not self._ask_sources(step, conversation, ["DLOC"]):
                raise Refusal(
                    ErrorCode.NOT_CONFIGURED, tr("DLOC cannot be asked about this sender")
                )

    def hand_to_colleague(self, key: str, name: str) -> None:
        with self._held(key, "hand over", f"to {name[:64]}") as (step, conversation):
            there = {each.name: each for each in presence.present(step)}
            if name not in there or there[name].region not in (None, conversation.region):
                raise invalid(tr("this colleague is not at a desk of this region"))
            desk.hand_on(step, conversation, conversation.region, name)

    def hand_to_region(self, key: str, region: int) -> None:
        """To its own region, that is back to the dispatch system, or to the other dispatchers."""
        with self._held(key, "MoveSession", f"to region {region}") as (step, conversation):
            session = _live_session(step, conversation)
            if region == conversation.region and step.config.is_desk(region):
                desk.hand_on(step, conversation, region)
            elif region == conversation.region and step.config.destination_for(region):
                moving.hand_back(step, conversation)
            elif session and region in step.config.served_regions:
                moving.move(step, session, region)
            else:
                raise invalid(tr("it cannot be handed to this region"))

    def end(self, key: str, kind: str, heard: int | None, warning: str = "") -> None:
        """`heard` is how many fragments the dispatcher's page had shown."""
        known_kind = kind_of(kind)
        with self._held(key, "EndSession", known_kind) as (step, conversation):
            if heard != timeline.fragments_heard(step, conversation):
                raise invalid(tr("the sender has written again; read it first"))
            if warning.strip():
                self._send(step, conversation, str(uuid4()), warning, None)
            session = _live_session(step, conversation)
            if session:
                # What still waits for a fragment has been read, and must not ring again.
                sessions.forward(step, session, wait_for_fragments=False)
            desk.close(step, conversation, "ended", known_kind)
            if session:
                sessions.end(step, session, "dispatch", known_kind)
            elif conversation.session_id:
                step.change(step.get(Session, conversation.session_id), kind=known_kind)

    @contextmanager
    def _locked(
        self, key: str, action: str | None, detail: str = ""
    ) -> Iterator[tuple[Step, DeskStay]]:
        with keeping_the_audit(self.deployment) as step:
            step.lock_phone(timeline.find(step, key).phone)
            conversation = timeline.find(step, key)
            if action:
                detail = ": ".join(filter(None, [f"conversation {conversation.id}", detail]))
                audit(step, self.caller.name, action, phone=conversation.phone, detail=detail)
            if not self.user.acts_for(conversation.region):
                raise Refusal(ErrorCode.NOT_YOURS, tr("the conversation is another region's"))
            yield step, conversation

    @contextmanager
    def _held(
        self, key: str, action: str | None = None, detail: str = ""
    ) -> Iterator[tuple[Step, DeskStay]]:
        with self._locked(key, action, detail) as (step, conversation):
            if conversation.holder != self.user.name:
                raise _not_yours(step, conversation)
            yield step, conversation

    def _check_room(self, step: Step) -> None:
        presence.report_working(step, self.user)
        c, limit = DeskStay.c, step.config.desk.conversations
        if step.count(DeskStay, c.ended_at.is_(None), c.holder == self.user.name) >= limit:
            raise invalid(
                trn(
                    "you may hold %(count)s conversation; end it or hand it over first",
                    "you may hold %(count)s conversations; end one or hand one over first",
                    limit,
                )
            )

    def _send(
        self, step: Step, conversation: DeskStay, request_id: str, text: str, code: str | None
    ) -> None:
        phone = conversation.phone
        if is_anonymous(phone):
            raise invalid(tr("this sender has no number, and cannot be answered"))
        request = SendRequest(self.caller, request_id, request_id, (phone, text))
        if is_repeat(step, request):
            return
        presence.report_working(step, self.user)
        send(
            step,
            request,
            phone,
            text,
            step.get(Session, conversation.session_id) if conversation.session_id else None,
            operator=queries.last_operator(step, phone) or conversation.operator,
            sender=queueing.default_sender(step.config, conversation.receiver),
            template=code and limited("template", code, templates.MAX_LABEL),
        )

    def _ask_sources(self, step: Step, conversation: DeskStay, sources: Collection[Source]) -> bool:
        phone, request_id = conversation.phone, str(uuid4())
        audit_locating(step, self.caller, "getLocalization", phone, request_id, ", ".join(sources))
        asked = queries.ask(
            step,
            phone,
            operator=queries.last_operator(step, phone),
            sources=sources,
            client=self.caller.name,
            request_id=request_id,
        )
        return bool(asked)


def _not_yours(step: Step, conversation: DeskStay) -> Refusal:
    if conversation.holder:
        description = tr("%(name)s has this conversation", name=conversation.holder)
    elif timeline.ringing_since(step, conversation):
        description = tr("take the conversation first")
    else:
        description = tr("the conversation is no longer at the desk")
    return Refusal(ErrorCode.NOT_YOURS, description)


def _live_session(step: Step, conversation: DeskStay) -> Session | None:
    session = step.get(Session, conversation.session_id) if conversation.session_id else None
    return session if session and not session.ended_at else None


def _stop_the_offers(step: Step, conversation: DeskStay) -> None:
    def its_own(kind: type[Push | Stranding]) -> tuple[Condition, ...]:
        same = kind.c.session_id.is_not_distinct_from(conversation.session_id)
        return kind.c.phone == conversation.phone, same

    owed = Push.c.kind == "sms", among(Push.c.state, ["pending", "failed"])
    times = [push.created_at for push in outbox.withdraw(step, "desk", *its_own(Push), *owed)]
    step.change(conversation, started_at=min([conversation.started_at, *times]))
    step.delete_where(Stranding, *its_own(Stranding))


def _open_session(step: Step, conversation: DeskStay) -> None:
    key, phone, region = conversation.id, conversation.phone, conversation.region
    session = Session(
        id=key,
        phone=phone,
        operator=conversation.operator,
        receiver=conversation.receiver,
        subscription_id=subscriptions.subscribe_for_session(step, phone, key, region).id,
        region=region,
        region_source="CALL",
        region_reason="a dispatcher began it",
        started_at=step.now,
        accepted_at=step.now,
        active_at=step.now,
    )
    step.change(conversation, session_id=key)
    sessions.open_session(step, step.add(session))
