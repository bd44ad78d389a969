"""Who is acting, and all that they may do and read.

Each check raises Refusal. Each rule for reading is a condition for a query, so that what an actor
may not read never leaves the database.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

import sqlalchemy as sa

from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config import Config
from gateway.config.sections import LOCATIONS_PER_MINUTE, ConsoleUser
from gateway.config.values import Role
from gateway.store.tables import (
    Account,
    AnnouncedCall,
    Change,
    Conversation,
    InboundSms,
    OutboundSms,
)
from gateway.store.transaction import Condition

ActorRole = Role | Literal["client", "command line", "gateway"]
Right = Literal[
    "observe",  # to see the overview and the statistics
    "answer",  # to work at the desk
    "dispatch",  # to do what a dispatch system does by SOAP
    "supervise",  # to read and steer conversations that are not one's own
    "blacklist",  # to read and keep the blacklist, which is national
    "manage",  # to keep a region's users, settings and templates
    "administer",  # to change what all regions share
]
_RIGHTS: dict[ActorRole, tuple[Right, ...]] = {
    "viewer": ("observe",),
    "dispatcher": ("answer",),
    "supervisor": ("observe", "answer", "supervise", "blacklist"),
    "admin": ("observe", "answer", "supervise", "blacklist", "manage", "administer"),
    "client": ("dispatch", "blacklist"),
    "command line": ("observe", "supervise", "manage", "administer"),
    "gateway": ("manage", "administer"),
}

# An SMS that a person has written has this before their name. No client's name holds a colon.
AUTHOR_PREFIX = "desk:"
# Whoever may read a conversation until then may read all of it, also what is yet to come.
FOREVER = datetime(9000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Actor:
    """A SOAP client, a person, the command line or the gateway itself."""

    name: str  # The audit and the timelines know the actor by this.
    region: int | None = None  # An actor without one is national.
    locations_per_minute: int = LOCATIONS_PER_MINUTE
    revision: int = 1
    role: ActorRole = "client"
    login: str | None = None  # Only a person has one.

    @classmethod
    def person(cls, user: ConsoleUser | Account) -> Self:
        return cls(name_of_person(user.name), user.region, role=user.role, login=user.name)

    @property
    def author(self) -> str:
        """Returns the name that is stored with an SMS or a location query of this actor."""
        return AUTHOR_PREFIX + self.login if self.login else self.name

    def may(self, right: Right) -> bool:
        return right in _RIGHTS[self.role] and not (right == "administer" and self.region)

    def acts_for(self, region: int | None) -> bool:
        return self.region in (None, region)

    def holds(self, holder: str | None) -> bool:
        return holder is not None and holder == self.login

    def at_desk(self) -> Self:
        """Returns the person as a mere dispatcher, who can act only on what they hold."""
        return replace(self, role="dispatcher") if self.may("answer") else self


GATEWAY = Actor("gateway:automatic", role="gateway")


def name_of_person(login: str) -> str:
    return f"console ({login})"


def plain_name(name: str) -> str:
    """Returns a person's login for either of their names, and any other name as it is."""
    if name.startswith("console (") and name.endswith(")"):
        return name.removeprefix("console (").removesuffix(")")
    return name.removeprefix(AUTHOR_PREFIX)


# Acting


def require(actor: Actor, *rights: Right) -> None:
    """Checks that the actor has one of these rights."""
    if not any(map(actor.may, rights)):
        raise Refusal(ErrorCode.NOT_YOURS, tr("Your role does not allow this."))


def check_region(actor: Actor, region: int | None) -> None:
    if not actor.acts_for(region):
        raise Refusal(ErrorCode.NOT_YOURS, tr("the conversation belongs to another region"))


def may_manage(actor: Actor, region: int | None) -> bool:
    """Returns whether the actor may keep what is this region's. None is what all share."""
    return actor.may("manage") and actor.acts_for(region)


def check_manages(actor: Actor, region: int | None) -> None:
    require(actor, "manage")
    check_acts_for(actor, region)


def check_acts_for(actor: Actor, region: int | None) -> None:
    if not actor.acts_for(region):
        raise Refusal(ErrorCode.NOT_YOURS, tr("Your role does not allow this outside your region."))


def check_in_charge(actor: Actor, region: int | None, holder: str | None) -> None:
    """Checks that the actor may steer a conversation of this region, which `holder` holds."""
    check_region(actor, region)
    if actor.holds(holder) or actor.may("supervise"):
        return
    # The sender's answers go to the holder, so a dispatch system would wait for them in vain.
    if holder:
        raise taken_by(holder if actor.login else "a dispatcher at the desk")
    if not actor.may("dispatch"):
        raise Refusal(ErrorCode.NOT_YOURS, tr("you do not hold this conversation"))


def taken_by(holder: str) -> Refusal:
    return Refusal(ErrorCode.NOT_YOURS, tr("%(name)s has this conversation", name=holder))


def may_take(actor: Actor, region: int, *, is_queued: bool, is_invited: bool) -> bool:
    """Returns whether a person may take a conversation that rings.

    One that `is_queued` waits for the throttle, past which only a supervisor lets it. A person
    `is_invited` if it rings for them although it is another region's.
    """
    if is_queued:
        return actor.may("answer") and actor.may("supervise") and actor.acts_for(region)
    return actor.may("answer") and (actor.acts_for(region) or is_invited)


def may_watch(actor: Actor, region: int, holder: str | None) -> bool:
    """Returns whether a person sees, in the desk's list, a conversation that somebody holds."""
    return actor.acts_for(region) and (actor.holds(holder) or actor.may("supervise"))


# Reading


def in_region(actor: Actor, region: Any) -> Condition:
    """Picks the rows whose `region` column is the actor's."""
    return sa.true() if actor.region is None else region == actor.region


def shared_or_in(region: int | None, column: Any) -> Condition:
    """Picks the rows that all regions share, and those of this one. None picks all."""
    return sa.true() if region is None else sa.or_(column.is_(None), column == region)


def has_call(actor: Actor, config: Config, phone: Any) -> Condition:
    """Says that the actor's region, or the person, has lately taken a call from the phone."""
    c, since = AnnouncedCall.c, sa.func.clock() - timedelta(seconds=config.calls.valid_for)
    is_own = c.dispatcher == actor.login if actor.login else sa.false()
    theirs = c.phone == phone, (c.region == actor.region) | is_own, c.announced_at >= since
    return sa.exists().where(*theirs).correlate_except(AnnouncedCall.table)


def region_reads_until(actor: Actor, config: Config) -> sa.ColumnElement[Any]:
    """Gives the time up to which the actor's region may read a Conversation, or NULL."""
    if actor.region is None:
        return sa.literal(FOREVER)
    c = Conversation.c
    left = Change.c.conversation_id == c.id, Change.c.from_region == actor.region
    left_at = sa.select(sa.func.max(Change.c.occurred_at)).where(*left)
    is_theirs = (c.region == actor.region) | has_call(actor, config, c.phone)
    return sa.case(
        (is_theirs, FOREVER), else_=left_at.correlate_except(Change.table).scalar_subquery()
    )


def reads_until(
    actor: Actor,
    *,
    is_answering: bool,
    is_called: bool,
    region_until: datetime | None,
    left_at: datetime | None,
) -> datetime | None:
    """Returns the time up to which a person may read one conversation, or None.

    A person `is_answering` if they hold it or it rings for them. Any other dispatcher keeps what
    was there when they left it, unless their region has a call from the number.
    """
    if is_answering or is_called:
        return FOREVER
    return region_until if actor.may("supervise") else left_at


def for_earlier_sms(actor: Actor, *, is_answering: bool, has_written: bool) -> Actor:
    """Returns as whom a person reads the number's last 24 hours.

    Whoever a sender has turned to sees them in any region. Dialling a number does not give that.
    """
    return replace(actor, region=None) if is_answering and has_written else actor


def may_read_sms(actor: Actor, config: Config, kind: type[InboundSms | OutboundSms]) -> Condition:
    """Picks the SMS that the actor's region may read."""
    if actor.region is None:
        return sa.true()
    until = _until(actor, config, Conversation.c.id == kind.c.conversation_id)
    if kind is InboundSms:
        return sa.and_(until >= kind.c.received_at)
    is_own_one_off = kind.c.session_id.is_(None) & (kind.c.client_region == actor.region)
    return sa.or_(until >= kind.c.created_at, is_own_one_off)


def may_read_position(actor: Actor, config: Config, phone: Any, moment: Any) -> Condition:
    """Picks the positions and location queries that the actor's region may read.

    Each belongs to the conversation that was going on then, or else to one that began soon after.
    """
    if actor.region is None:
        return sa.true()
    c, back = Conversation.c, timedelta(seconds=config.location.subscription_back)
    then = c.started_at <= moment + back, sa.func.coalesce(c.ended_at, moment) >= moment
    is_in_time: Condition = _until(actor, config, c.phone == phone, *then) >= moment
    return is_in_time


def _until(actor: Actor, config: Config, *which: Condition) -> sa.ColumnElement[Any]:
    """Gives `region_reads_until` of the first conversation that meets the conditions."""
    first = sa.select(region_reads_until(actor, config)).where(*which)
    first = first.order_by(Conversation.c.started_at).limit(1)
    return first.correlate_except(Conversation.table).scalar_subquery()
