"""Where a worker serves its dashboard, health checks and metrics."""

import re
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta, Struct

from connectors.errors import UserError


class WebSettings(Struct, frozen=True, kw_only=True):
    web_port: Annotated[
        int, Meta(ge=0, le=65535, description="Port of the dashboard, health and metrics; 0 picks one.")
    ] = 6066
    web_host: Annotated[
        str, Meta(min_length=1, description="Address to listen on; any but loopback needs web_token.")
    ] = "127.0.0.1"
    web_token: Annotated[
        str | None,
        Meta(description="Token for the dashboard, the same on every worker.", extra={"secret": True}),
    ] = None
    web_url: Annotated[
        str | None, Meta(description="URL by which other workers reach this one; worked out if not given.")
    ] = None

    def __post_init__(self) -> None:
        if not self.web_token and not is_loopback(self.web_host):
            raise UserError(
                f"Listening on {self.web_host} needs a token: set FALCON_WEB_TOKEN or FALCON_WEB_TOKEN_FILE."
            )
        if self.web_token and not re.fullmatch(r"[!-~]+", self.web_token):
            raise UserError("The web token travels in a header, so it must be ASCII with no spaces.")
        if self.web_url and not _is_base_url(self.web_url):
            raise UserError("web_url must be a plain address such as http://worker-1:6066.")

    def __repr__(self) -> str:
        # The default would show the token.
        return f"WebSettings(web_host={self.web_host!r}, web_port={self.web_port}, ...)"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_base_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_address = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return has_address and not (parts.username or parts.password or parts.query or parts.fragment)
