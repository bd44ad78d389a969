"""Reads the stored fragments of an inbound SMS."""

from collections.abc import Iterable

from gateway.centre.step import Step
from gateway.sms.messages import Coding, Content
from gateway.store.tables import InboundFragment, InboundSms

Parts = dict[int, Content]


def fragments_of(step: Step, sms: InboundSms) -> list[InboundFragment]:
    """Returns them in the order of their arrival, without repeats."""
    c = InboundFragment.c
    return step.all(InboundFragment, c.sms_id == sms.id, ~c.duplicate, order_by=c.id)


def content_of(fragment: InboundFragment) -> Content:
    return Content(Coding(fragment.coding), fragment.data)


def parts_of(fragments: Iterable[InboundFragment]) -> Parts:
    return {each.number: content_of(each) for each in fragments}
