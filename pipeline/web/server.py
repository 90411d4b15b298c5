"""A worker's web port."""

from aiohttp.web import Application, AppRunner, SockSite

from pipeline.settings.kafka import KafkaSettings
from pipeline.settings.web import WebSettings
from pipeline.view import WorkerView
from pipeline.web.address import advertised_url, listen
from pipeline.web.probes import Probes


class WebServer:
    """Binds at once, so that a busy port is reported, and `url` known, before the worker joins its group."""

    def __init__(self, web: WebSettings, kafka: KafkaSettings, view: WorkerView) -> None:
        self._listener = listen(web)
        self.url = advertised_url(web, self._listener, kafka.brokers)
        app = Application()
        app.add_routes(Probes(view).routes())
        self._runner = AppRunner(app, access_log=None, shutdown_timeout=1)

    async def start(self) -> None:
        await self._runner.setup()
        await SockSite(self._runner, self._listener).start()

    async def stop(self) -> None:
        await self._runner.cleanup()
        self._listener.close()
