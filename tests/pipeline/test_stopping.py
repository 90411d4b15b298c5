import asyncio
from contextlib import suppress

import pytest

from pipeline import stopping
from pipeline.stopping import first_of


async def test_a_job_that_swallows_its_cancellation_is_cancelled_again(monkeypatch):
    monkeypatch.setattr(stopping, "_TIDY_SECONDS", 0.01)
    steps = []

    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        try:
            await asyncio.Event().wait()
        finally:
            steps.append("tidied")

    await asyncio.wait_for(first_of(stubborn(), asyncio.sleep(0)), 30)
    assert steps == ["tidied"]


async def test_the_first_jobs_failure_is_raised():
    async def failing():
        raise LookupError

    with pytest.raises(LookupError):
        await first_of(asyncio.Event().wait(), failing())
