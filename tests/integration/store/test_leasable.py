"""What a worker takes at the commit, without a claim, is what a claim would have taken next."""

from collections import defaultdict
from uuid import UUID

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.store.queues import LOCATION_QUERIES, PUSHES
from gateway.store.tables import LocationQuery, Push

PHONES = ("+420601000001", "+420601000002")
# An earlier row is waiting, under way at another node, not due yet, or finished.
FATES = st.sampled_from(["waiting", "leased", "later", "finished"])
FEW_OR_MANY = st.sampled_from([1, 1, 1, 2, 20, 45])


def times_of(step, fate):
    due_at = {"waiting": step.now, "finished": None}.get(fate, step.after(60))
    return {
        "created_at": step.now,
        "due_at": due_at,
        "lease": "other" if fate == "leased" else None,
    }


def new_push(step, fate, phone, kind, region):
    state = {"later": "failed", "finished": "delivered"}.get(fate, "pending")
    fields = {"phone": phone, "kind": kind, "region": region, "state": state}
    return Push(
        request_id="", operation="ReceiveSms", arguments={}, **fields, **times_of(step, fate)
    )


def new_query(step, fate, phone, source, session):
    return LocationQuery(
        source=source,
        operator="O2" if source == "DLOC" else None,
        phone=phone,
        session_id=session and UUID(int=session),
        trigger="SMS",
        triggered_at=step.now,
        finished_at=step.now if fate == "finished" else None,
        **times_of(step, fate),
    )


def check_against_the_claim(rig, queue, new_item, shapes):
    """Returns how many rows were leasable in all."""
    total = 0

    @settings(max_examples=60)
    @given(
        earlier=st.lists(st.tuples(FATES, shapes, FEW_OR_MANY), max_size=4),
        new=st.lists(st.tuples(st.just("waiting"), shapes, FEW_OR_MANY), min_size=1, max_size=4),
    )
    def check(earlier, new):
        nonlocal total

        def add(step, rows):
            for fate, shape, count in rows:
                for _ in range(count):
                    step.add(new_item(step, fate, *shape))

        with rig.deployment.step() as step:
            step.delete_where(queue.kind)
            add(step, earlier)
        with rig.deployment.step(*PHONES) as step:
            add(step, new)
            leasable = queue.leasable(step)
            lanes = [item.lane for item in leasable]
        with rig.deployment.step() as step:
            claimed = queue.claim(step, "test", grace=0, room={}, default_room=100)

        lines = defaultdict(list)
        for item in sorted(claimed, key=lambda item: (item.created_at, item.id)):
            lines[item.phone, item.lane].append(item.id)
        for item, lane in zip(leasable, lanes, strict=True):
            assert lines[item.phone, lane].pop(0) == item.id
        total += len(leasable)

    check()
    return total


def test_pushes(start):
    kinds, regions = st.sampled_from(["sms", "report", "aml"]), st.sampled_from([19, 116])
    shapes = st.tuples(st.sampled_from(PHONES), kinds, regions)
    assert check_against_the_claim(start("ZZS", workers=0), PUSHES, new_push, shapes) > 30


def test_location_queries(start):
    sources, sessions = st.sampled_from(["DLOC", "EPOS", "AML"]), st.sampled_from([None, 1, 2])
    shapes = st.tuples(st.sampled_from(PHONES), sources, sessions)
    rig = start("ZZS", workers=0)
    assert check_against_the_claim(rig, LOCATION_QUERIES, new_query, shapes) > 30
