"""A worker's web port."""

from aiohttp.web import Application, AppRunner, SockSite

from pipeline.settings.kafka import KafkaSettings
from pipeline.settings.web import WebSettings
from pipeline.view import WorkerView
from pipeline.web.access import Access, add_security_headers
from pipeline.web.address import advertised_url, listen
from pipeline.web.api import Api
from pipeline.web.assets import asset_routes
from pipeline.web.probes import Probes

MAX_BODY_BYTES = 16_384  # only the sign-in form has a body


class WebServer:
    """Binds at once, so that a busy port is reported, and `url` known, before the worker joins its group."""

    def __init__(self, web: WebSettings, kafka: KafkaSettings, view: WorkerView) -> None:
        self._listener = listen(web)
        self.url = advertised_url(web, self._listener, kafka.addresses())
        self._api = Api(self.url, web.web_token, kafka, view)
        app = Application(middlewares=[Access(web).guard], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(add_security_headers)
        app.add_routes([*Probes(view).routes(), *self._api.routes(), *asset_routes()])
        self._runner = AppRunner(app, access_log=None, shutdown_timeout=1)

    async def start(self) -> None:
        await self._runner.setup()
        await SockSite(self._runner, self._listener).start()

    async def stop(self) -> None:
        await self._runner.cleanup()
        self._listener.close()
        await self._api.close()
