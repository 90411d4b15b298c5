"""Who may use the web port: the Host check on loopback, the token, and the headers that confine the page."""

import hmac
from base64 import b64encode
from hashlib import sha256
from http import HTTPStatus
from pathlib import Path
from string import Template
from urllib.parse import parse_qs, urlsplit

from aiohttp.typedefs import Handler
from aiohttp.web import Request, Response, StreamResponse, json_response, middleware

from pipeline.settings.web import WebSettings, is_loopback

OPEN_PATHS = frozenset({"/healthz", "/readyz", "/metrics"})
COOKIE = "falcon_session"

# The form carries its own style, since no other file is served before the token is given.
SIGN_IN_PAGE = Path(__file__).with_name("sign-in.html").read_text(encoding="utf-8")
SIGN_IN_STYLE = SIGN_IN_PAGE.partition("<style>")[2].partition("</style>")[0]
SIGN_IN_STYLE_HASH = b64encode(sha256(SIGN_IN_STYLE.encode()).digest()).decode()

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{SIGN_IN_STYLE_HASH}'; "
        "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def add_security_headers(request: Request, response: StreamResponse) -> None:
    response.headers.update(SECURITY_HEADERS)


def refusal(status: HTTPStatus, sentence: str) -> Response:
    return json_response({"error": sentence}, status=status)


class Access:
    def __init__(self, web: WebSettings) -> None:
        self._on_loopback = is_loopback(web.web_host)
        self._own_name = urlsplit(web.web_url).hostname if web.web_url else None
        self._token = web.web_token or ""
        # Browsers send cookies to every port of a host, so they get a value derived from the token.
        self._session = hmac.new(self._token.encode(), b"dashboard session", sha256).hexdigest()

    @middleware
    async def guard(self, request: Request, handler: Handler) -> StreamResponse:
        if self._on_loopback and not self._is_own_host(request.host):
            return refusal(HTTPStatus.FORBIDDEN, "Call this worker localhost, or give its name in --web-url.")
        if not self._token or request.path in OPEN_PATHS:
            return await handler(request)
        if request.path == "/" and request.method == "POST":
            return await self._sign_in(request)
        if self._has_token(request):
            return await handler(request)
        if request.path == "/":
            return _challenge(_sign_in_form(""))
        sentence = "This route needs the web token, as `Authorization: Bearer TOKEN`."
        return _challenge(refusal(HTTPStatus.UNAUTHORIZED, sentence))

    def _is_own_host(self, header: str) -> bool:
        """A page elsewhere can point its own name at 127.0.0.1, and only the Host header gives it away."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name == self._own_name

    def _has_token(self, request: Request) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _same(token.strip(), self._token):
            return True
        return _same(request.cookies.get(COOKIE, ""), self._session)

    async def _sign_in(self, request: Request) -> Response:
        form = parse_qs((await request.read()).decode(errors="replace"))
        if not _same(form.get("token", [""])[0].strip(), self._token):
            return _challenge(_sign_in_form("That is not this fleet's token."))
        response = Response(status=HTTPStatus.SEE_OTHER, headers={"Location": "./"})
        over_tls = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
        response.set_cookie(COOKIE, self._session, httponly=True, samesite="Lax", secure=over_tls)
        return response


def _same(given: str, expected: str) -> bool:
    # Comparing digests hides the length as well.
    digests = [sha256(text.encode(errors="surrogatepass")).digest() for text in (given, expected)]
    return hmac.compare_digest(*digests)


def _sign_in_form(problem: str) -> Response:
    page = Template(SIGN_IN_PAGE).substitute(problem=problem)
    return Response(status=HTTPStatus.UNAUTHORIZED, text=page, content_type="text/html")


def _challenge(response: Response) -> Response:
    response.headers["WWW-Authenticate"] = "Bearer"
    return response
