"""The demo keeps its user's place at the desk, but only until they take it."""

from gateway.centre.access import Actor
from gateway.centre.conversations.waiting import SILENT_AFTER
from gateway.centre.handlers import presence
from gateway.sandbox import seat
from gateway.sandbox.seat import Seat
from tests.support.rig import PASSWORD, Rig


def test_seat_is_kept_until_the_users_own_page_reports(postgres_url, tmp_path, monkeypatch):
    monkeypatch.setattr(seat, "SILENT_AFTER", 0)
    console = {"user": [{"name": "sandbox", "password": PASSWORD}]}
    with Rig("ZZS", postgres_url, tmp_path, workers=0, console=console) as rig:
        kept = Seat(rig.deployment)

        def states_later():
            rig.advance(SILENT_AFTER + 1)
            kept.keep()
            with rig.deployment.step() as step:
                return [each.state for each in presence.present(step)]

        assert states_later() == ["ready"]
        assert states_later() == ["ready"]
        with rig.deployment.step() as step:
            presence.report(step, Actor.person(rig.config.console.users[0]), "busy")
        assert states_later() == []
