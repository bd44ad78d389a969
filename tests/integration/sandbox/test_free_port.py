"""A node takes seconds to start, and its port must not go to another server meanwhile."""

import socket

from gateway.sandbox.node_process import free_port


def listening_on(port):
    with socket.create_server(("127.0.0.1", port)) as server:
        return server.getsockname()[1]


def test_a_free_port_goes_only_to_whoever_names_it():
    kept = [free_port() for _ in range(20)]
    assert {listening_on(0) for _ in range(5000)}.isdisjoint(kept)
    assert list(map(listening_on, kept)) == kept
