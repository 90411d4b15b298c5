"""The whole fleet, put together from this worker's view and its peers' answers."""

from collections import Counter

from msgspec import Raw

from pipeline.view import SensorState, WorkerView
from pipeline.web import documents
from pipeline.web.documents import SensorInFull, Sensors, Worker, Workers
from pipeline.web.peers import Answer, Peers


class Fleet:
    """With no `peers`, it is this worker's part alone, which is what its peers ask for."""

    def __init__(self, url: str, view: WorkerView, peers: Peers | None) -> None:
        self._url = url
        self._view = view
        self._peers = peers

    async def workers(self) -> Workers:
        answers = await self._peers.ask("/api/workers", {}, Workers) if self._peers else []
        workers = [documents.describe_worker(self._url, self._view)]
        for answer in answers:
            unreachable = Worker(answer.url, "unreachable", f"this worker {answer.problem}")
            workers += answer.document.workers if answer.document else [unreachable]
        return Workers(sorted(workers, key=lambda worker: worker.url), _warnings(answers))

    async def sensors(self, search: str, state: SensorState | None, after: str, limit: int) -> Sensors:
        query = {"search": search, "state": state or "", "after": after, "limit": str(limit)}
        answers = await self._peers.ask("/api/sensors", query, Sensors) if self._peers else []
        pages = [documents.describe_page(self._view.search(search, state, after, limit + 1), limit)]
        pages += [answer.document for answer in answers if answer.document]
        # While a partition moves, two workers may briefly list the same sensor.
        by_id = {sensor.sensor: sensor for page in pages for sensor in page.sensors}
        states: Counter[str] = Counter()
        for page in pages:
            states.update(page.states)
        return Sensors(
            sensors=[by_id[sensor] for sensor in sorted(by_id)[:limit]],
            matches=sum(page.matches for page in pages),
            more=len(by_id) > limit or any(page.more for page in pages),
            states=states,
            warnings=_warnings(answers),
        )

    async def sensor(self, sensor: str) -> tuple[SensorInFull | Raw | None, list[str]]:
        """The sensor if a worker has it, and otherwise the workers that could not be asked."""
        if detail := self._view.sensor(sensor):
            return documents.describe_sensor(self._url, detail), []
        answers = await self._peers.ask("/api/sensor", {"id": sensor}, Raw) if self._peers else []
        for answer in answers:
            if answer.document:
                return answer.document, []
        return None, _warnings(answers)


def _warnings(answers: list[Answer]) -> list[str]:
    return [answer.warning for answer in answers if answer.problem]
