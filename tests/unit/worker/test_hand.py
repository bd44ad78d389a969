import threading

from gateway.worker.hand import Hand


class Item:
    lane = "0/sms/pending"


def test_a_pump_stops_gathering_when_its_calls_have_ended_and_rows_wait():
    hand = Hand(lambda: ({}, 1))
    [call] = hand.fit_in([(Item(),), (Item(),)])
    gathering = threading.Thread(target=hand.wait_until_starved, args=[3600], daemon=True)
    gathering.start()

    hand.make_room(call)

    gathering.join(30)
    assert not gathering.is_alive()
