import asyncio
import gc

import pytest
from aiokafka.errors import ProducerFenced

from pipeline.worker.hooks.producer import skip_echoes


async def fail_unheard(error, is_task):
    async def work():
        raise error

    loop = asyncio.get_running_loop()
    loop.set_exception_handler(skip_echoes)
    if is_task:
        await asyncio.wait([asyncio.create_task(work())])
    else:
        loop.create_future().set_exception(error)


@pytest.mark.parametrize(
    ("error", "is_task", "is_logged"),
    [(ProducerFenced, False, False), (ProducerFenced, True, True), (ValueError, False, True)],
)
def test_only_kafkas_errors_in_receipts_may_go_unheard(caplog, error, is_task, is_logged):
    asyncio.run(fail_unheard(error, is_task))
    gc.collect()
    assert ("never retrieved" in caplog.text) == is_logged
