"""Reads how each mobile operator is doing, apart from whether a link is bound."""

from gateway.centre.peers import RECENT
from gateway.centre.sms.queueing import TEST_SMS
from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.monitoring.overview import OperatorHealth
from gateway.store.tables import OperatorState, OutboundSms

# One or two refusals that name the recipient are wrong numbers, not a fault of the link.
_OF_THE_RECIPIENT = "ESME_RINVDST"
_REFUSALS_THAT_PROVE = 3


def read_operator(step: Step, operator: OperatorName) -> OperatorHealth:
    state = step.find(OperatorState, operator)
    test = _failed_test_sms(step, operator)
    patience = step.config.operators[operator].receipt_timeout
    return OperatorHealth(
        operator,
        quiet_for=max(0, step.age(state.heard_at)) if state else 0,
        quiet_after=step.config.operators[operator].quiet_after,
        refusal=_refusal(step, state) if state else None,
        refusal_age=step.age(state.refused_at) if state and state.refused_at else 0,
        test_sms_error=(test.error or f"no receipt within {patience:g} s") if test else None,
        test_sms_age=step.age(test.created_at) if test else 0,
    )


def _refusal(step: Step, state: OperatorState) -> str | None:
    if not (state.refusal and state.refused_at):
        return None
    is_suspect = _OF_THE_RECIPIENT not in state.refusal and step.age(state.refused_at) <= RECENT
    return state.refusal if is_suspect or state.refusals >= _REFUSALS_THAT_PROVE else None


def _failed_test_sms(step: Step, operator: OperatorName) -> OutboundSms | None:
    """Returns the newest test that has an outcome or has had its time, unless it was delivered."""
    if not (phone := step.config.probe.phone):
        return None
    c, patience = OutboundSms.c, step.config.operators[operator].receipt_timeout
    tests = c.phone == phone, c.operator == operator, c.automatic == TEST_SMS
    is_settled = c.state.not_in(["pending", "sent"]) | (c.created_at <= step.after(-patience))
    sms = step.first(OutboundSms, *tests, is_settled, order_by=c.position.desc())
    return sms if sms and sms.state != "delivered" else None
