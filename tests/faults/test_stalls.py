import pytest

from tests.support.waiting import TIMEOUT


def test_a_worker_that_stops_making_progress_fails_its_health_check_then_exits(rig):
    rig.flow()
    worker = rig.worker("a", "--stall-timeout", 8, sabotage="hang-agent,no-early-stall").busy()
    worker.arm()
    worker.wait_until(lambda: worker.get("/healthz")[0] == 503, "its health check fails")
    assert worker.wait(TIMEOUT) == 1
    assert "has made no progress" in worker.log


@pytest.mark.long
def test_a_worker_whose_event_loop_is_stuck_exits(rig):
    rig.flow()
    worker = rig.worker("a", "--stall-timeout", 8, sabotage="block-event-loop,no-early-stall").busy()
    worker.arm()
    assert worker.wait(TIMEOUT) == 1
    assert "the event loop has been stuck" in worker.log
    rig.worker().busy()
    rig.verify()
