"""The web port's socket, and the URL by which other workers reach it."""

import errno
import os
import socket
from contextlib import suppress
from ipaddress import ip_address
from itertools import product

from connectors.errors import UserError
from pipeline.settings.kafka import format_address
from pipeline.settings.web import WebSettings, is_loopback


def listen(web: WebSettings) -> socket.socket:
    host, port = web.web_host, web.web_port
    ipv6 = ":" in host
    try:
        return socket.create_server(
            (host, port),
            family=socket.AF_INET6 if ipv6 else socket.AF_INET,
            dualstack_ipv6=host == "::" and socket.has_dualstack_ipv6(),
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UserError(f"Port {port} is in use; choose another with --web-port.") from None
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise UserError(f"Cannot listen on {host}, port {port}: {cause.lower()}.") from None


def advertised_url(web: WebSettings, listener: socket.socket, brokers: list[tuple[str, int]]) -> str:
    if web.web_url:
        return web.web_url.rstrip("/")
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        host = _address_facing(brokers, listener.family) or socket.gethostname()
    return f"http://{format_address(host, port)}"


def _address_facing(brokers: list[tuple[str, int]], family: socket.AddressFamily) -> str | None:
    """This machine's address on the brokers' network, which is the one that all workers share."""
    # A socket on every IPv6 interface takes IPv4 calls too.
    for broker, probe_family in product(brokers, (family, socket.AF_INET)):
        with suppress(OSError), socket.socket(probe_family, socket.SOCK_DGRAM) as probe:
            probe.connect(broker)  # sends nothing: it only picks the route
            address = probe.getsockname()[0].removeprefix("::ffff:")
            if not is_loopback(address):
                return address
    return None
