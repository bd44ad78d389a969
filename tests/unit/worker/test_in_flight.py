import threading

from gateway.worker.in_flight import InFlight


class Item:
    lane = "0/sms/pending"


def test_a_runner_stops_gathering_when_its_calls_have_ended_and_rows_wait():
    in_flight = InFlight(lambda: ({}, 1))
    [call] = in_flight.fit_in([(Item(),), (Item(),)])
    gathering = threading.Thread(target=in_flight.wait_until_starved, args=[3600], daemon=True)
    gathering.start()

    in_flight.make_room(call)

    gathering.join(30)
    assert not gathering.is_alive()
