"""The dashboard's files, served from memory."""

from pathlib import Path

from aiohttp.web import Request, Response, RouteDef, get

STATIC = Path(__file__).with_name("static")
# Not the system's table, which may call a module text/plain, and then browsers refuse it.
CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def asset_routes() -> list[RouteDef]:
    return [_route(path) for path in STATIC.rglob("*") if path.suffix in CONTENT_TYPES]


def _route(path: Path) -> RouteDef:
    body = path.read_bytes()

    async def serve(request: Request) -> Response:
        return Response(body=body, content_type=CONTENT_TYPES[path.suffix], charset="utf-8")

    name = path.relative_to(STATIC).as_posix()
    return get("/" if name == "index.html" else f"/static/{name}", serve)
