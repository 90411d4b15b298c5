"""A URL to post to. Its path, query and credentials may all be secrets, so it is named by its host alone."""

import os
import ssl
import string
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from http.client import responses
from urllib.parse import quote, urlsplit, urlunsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
from yarl import URL

from connectors.errors import UserError
from connectors.sinks.outcome import Outcome, Verdict, seconds_to_wait, verdict_of

MOST_BODY_READ = 4096
# Shorter parts of a URL are words such as "hooks", and hiding them would garble the logs.
SHORTEST_TOKEN = 10


class Endpoint:
    def __init__(self, url: URL, *, token: str | None, timeout: float) -> None:
        self.name = str(url.origin())
        self.timeout = timeout
        self._url = url.with_user(None)
        self._headers = {"User-Agent": "falcon-stream", **_authorization(url, token)}
        self._proxy = _proxy_for(url)
        self._session: aiohttp.ClientSession | None = None
        parts = [url.raw_path_qs, url.raw_path, *url.raw_parts, *url.parts, *url.query.values()]
        self.secrets = [part for part in parts if len(part) >= SHORTEST_TOKEN]
        self.secrets += [url.password or "", self._headers.get("Authorization", "").partition(" ")[2]]

    async def post(self, body: bytes, headers: Mapping[str, str]) -> Outcome:
        # Not aiohttp's own messages: several of them quote the URL.
        try:
            return await self._post(body, headers)
        except TimeoutError:
            return Outcome(Verdict.FAILED, f"did not answer within {self.timeout:g} s")
        except aiohttp.ClientConnectorCertificateError as error:
            cause = getattr(error.certificate_error, "verify_message", "not trusted")
            return Outcome(Verdict.MISCONFIGURED, f"has a certificate that fails its check ({cause})")
        except aiohttp.ClientConnectorError as error:
            if isinstance(error.os_error, ssl.SSLError):
                return Outcome(Verdict.MISCONFIGURED, f"failed the TLS handshake ({error.os_error.reason})")
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            return Outcome(Verdict.UNAVAILABLE, f"cannot be reached ({cause or 'no connection'})")
        except (aiohttp.ClientError, OSError) as error:
            return Outcome(Verdict.FAILED, f"gave no HTTP answer ({type(error).__name__})")

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def _post(self, body: bytes, headers: Mapping[str, str]) -> Outcome:
        self._session = self._session or aiohttp.ClientSession(
            headers=self._headers, timeout=aiohttp.ClientTimeout(total=self.timeout), proxy=self._proxy
        )
        # Following a redirect turns a POST into a GET, whose 200 would pass for a delivery.
        async with self._session.post(self._url, data=body, headers=headers, allow_redirects=False) as answer:
            detail = b""
            with suppress(aiohttp.ClientError, TimeoutError):  # the status has already said it all
                while chunk := await answer.content.read(MOST_BODY_READ - len(detail)):
                    detail += chunk
        retry_after = answer.headers.get("Retry-After", "")
        return Outcome(
            verdict_of(answer.status, bool(retry_after)),
            f"answered {answer.status} {responses.get(answer.status, '')}".rstrip(),
            detail.decode(errors="replace"),
            seconds_to_wait(retry_after, datetime.now(UTC)),
        )


def parse_url(text: str, setting: str) -> URL:
    with suppress(ValueError):
        url = URL(text.strip())
        if url.scheme in ("http", "https") and url.port and _is_host(url.raw_host):
            # yarl would re-encode the path and query, which breaks a URL that carries its own signature.
            typed = urlsplit(quote(text.strip(), safe=string.punctuation))
            return URL(urlunsplit((url.scheme, url.raw_authority, typed.path, typed.query, "")), encoded=True)
    raise UserError(f"The setting {setting} must be a URL that starts with http:// or https:// and a host.")


def _is_host(host: str | None) -> bool:
    # Encoding raises a ValueError for an empty or overlong label, as the resolver would later.
    return bool(host and " " not in host and host.encode("idna"))


def _authorization(url: URL, token: str | None) -> dict[str, str]:
    if url.user or url.password:
        if token:
            raise UserError("The URL holds a user and password, and forward_token is set too; keep one.")
        pair = f"{url.user or ''}:{url.password or ''}"
        return {"Authorization": f"Basic {b64encode(pair.encode()).decode()}"}
    if token and not (token.isascii() and token.isprintable()):
        raise UserError("The forward_token travels in a header, so it must be one line of ASCII.")
    return {"Authorization": f"Bearer {token}"} if token else {}


def _proxy_for(url: URL) -> str | None:
    # aiohttp's trust_env would also send ~/.netrc's passwords, and take loopback through the proxy.
    host = url.host or ""
    if host in ("localhost", "127.0.0.1", "::1") or proxy_bypass(host):
        return None
    proxy = getproxies().get(url.scheme)
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy
