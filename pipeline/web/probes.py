"""The routes that machines poll: health, readiness and metrics. They never need the token."""

from aiohttp.web import Request, Response, RouteDef, get
from prometheus_client.exposition import choose_encoder

from pipeline.view import WorkerView
from pipeline.web.metrics import build_registry


class Probes:
    def __init__(self, view: WorkerView) -> None:
        self._view = view
        self._registry = build_registry(view)

    def routes(self) -> list[RouteDef]:
        return [get("/healthz", self._alive), get("/readyz", self._ready), get("/metrics", self._metrics)]

    async def _alive(self, request: Request) -> Response:
        health = self._view.health()
        return _verdict(health.alive, health.reason)

    async def _ready(self, request: Request) -> Response:
        health = self._view.health()
        return _verdict(health.ready, health.reason)

    async def _metrics(self, request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return Response(body=encode(self._registry), headers={"Content-Type": content_type})


def _verdict(passes: bool, reason: str) -> Response:
    return Response(text="ok\n") if passes else Response(status=503, text=f"{reason}\n")
