"""What one page sees of a reading of the board. A page is woken only when that changes."""

import hashlib
from dataclasses import dataclass, replace
from uuid import UUID

from gateway.centre.access import Actor
from gateway.centre.calls.telephony import VoiceCall
from gateway.centre.conversations.news import News
from gateway.centre.reading.board import Entry
from gateway.centre.reading.incidents import Untaken
from gateway.common.language import current_language
from gateway.desk.snapshots import Snapshot
from gateway.store.tables import DispatcherState

# This is for a conversation that is not on the board, whose changes nothing tells.
_REREAD_SECONDS = 5


@dataclass(frozen=True)
class Sight:
    login: str
    state: DispatcherState
    entries: list[Entry]
    ringing: list[Entry]  # What they should take first stands first.
    unlisted: int
    handing: list[UUID]
    cut_off: tuple[str, ...]
    has_worker: bool
    calls: list[VoiceCall]
    is_on_call: bool
    is_exchange_down: bool
    untaken: list[Untaken]
    incidents: object  # The open conversation's incident is read again when this changes.
    open: Entry | None  # This is the conversation that the page has open, if the board has it.
    open_beside: object  # It is also read again when this changes.

    @property
    def mine(self) -> list[Entry]:
        return [each for each in self.entries if each.holder == self.login]

    @property
    def version(self) -> str:
        return _digest(self)

    @property
    def list_version(self) -> str:
        return _digest(replace(self, open=None, open_beside=None, incidents=None))

    @property
    def incidents_version(self) -> str:
        return _digest(self.incidents)

    @property
    def conversation_version(self) -> str:
        """Typing changes only the fields, for which the chat need not be read again."""
        return _digest((self.open and replace(self.open, fields=()), self.open_beside))


def sight_of(snapshot: Snapshot, actor: Actor, key: UUID | None) -> Sight:
    assert actor.login
    board, me = snapshot.board, snapshot.board.staff[actor.login]
    entries = [_as_listed(actor, each) for each in board.seen_by(actor)]
    ringing = [each for each in entries if board.rings_for(actor, each)]
    entry = board.find(key) if key else None
    clock = snapshot.taken_at.timestamp() // _REREAD_SECONDS if key and not entry else None
    its_calls = [
        each for each in board.telephony.voice_calls if key and each.conversation_id == key
    ]
    return Sight(
        login=actor.login,
        state=me.state,
        entries=entries,
        ringing=sorted(ringing, key=lambda each: not each.is_meant_for(actor)),
        unlisted=board.unlisted_for(actor),
        handing=me.handing,
        cut_off=snapshot.cut_off,
        has_worker=snapshot.has_worker,
        calls=[each for each in board.telephony.voice_calls if each.dispatcher == actor.login],
        is_on_call=actor.login in board.telephony.on_call,
        is_exchange_down=board.telephony.is_exchange_down,
        untaken=[each for each in snapshot.untaken if each.is_shown_to(actor, board)],
        incidents=key and (snapshot.incidents_changed_at, len(snapshot.untaken)),
        open=entry,
        open_beside=(key, snapshot.templates, snapshot.settings, clock, its_calls),
    )


def _as_listed(actor: Actor, entry: Entry) -> Entry:
    """Blanks what the list does not show. A supervisor's would else change with every SMS."""
    if entry.ringing_since or actor.holds(entry.holder):
        return replace(entry, progress="", fields=())
    return replace(entry, progress="", fields=(), preview="", news=News(0, 0, 0), owed_since=None)


def _digest(shown: object) -> str:
    """Every process comes to the same digest, unlike with `hash`."""
    return hashlib.sha256(repr((shown, current_language())).encode()).hexdigest()[:16]
