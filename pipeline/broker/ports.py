"""Ports on loopback."""

import random
import socket

LOOPBACK = "127.0.0.1"

# Below the range that systems give to outgoing connections, so a port stays free while its server restarts.
_QUIET_PORTS = range(12_000, 32_000)
_handed_out: set[int] = set()


def check_port(port: int) -> None:
    """Raise the OSError that a server would meet on this port, if any."""
    socket.create_server((LOOPBACK, port)).close()


def free_port() -> int:
    """A port that is free now, and that this process has not been given before."""
    for port in random.SystemRandom().sample(_QUIET_PORTS, 200):
        if port not in _handed_out:
            try:
                check_port(port)
            except OSError:
                continue
            _handed_out.add(port)
            return port
    raise OSError(f"No port is free on {LOOPBACK}.")


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((LOOPBACK, port)) == 0
