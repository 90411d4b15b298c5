"""The dashboard in a real browser, and the metrics under promtool, on two real workers."""

import json
import re
import signal
from contextlib import closing
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from pipeline.settings.kafka import KafkaSettings
from tests.support.dashboards import FITS, TOKEN, fetch, start_two_workers, workers_of
from tests.support.kafka import produce, unique_settings, wait_for_messages
from tests.support.monitoring import named_metrics, promtool
from tests.support.processes import Falcon

MARKUP = "<img src=x onerror=alert(1)>"
SLASHES = "site/7//../pump?a=1&b#c"
WIDE = "wide-" + "w" * 100
FILLERS = [f"room-{number:03}" for number in range(120)]
SENSORS = sorted([MARKUP, SLASHES, WIDE, *FILLERS])
MARKUP_CHANNEL = "<script>alert(2)</script>"
CHANGE, READINGS = 300, 400


@dataclass
class Fleet:
    kafka: KafkaSettings
    urls: list[str]
    processes: list
    alarms: dict  # the first of each sensor, as published


def record(sensor, values):
    return sensor.encode(), json.dumps({"values": values}).encode()


def stepping(sensor, channel):
    """Readings in which `channel` steps from 10 to 20."""
    noise = np.random.default_rng(1).normal(size=(READINGS, 2))
    noise[:, 1] += np.where(np.arange(READINGS) < CHANGE, 10, 20)
    return [record(sensor, {"steady": steady, channel: moved}) for steady, moved in noise.tolist()]


def totals(url):
    workers = workers_of(url)
    return [sum(worker[name] for worker in workers) for name in ("readings", "alarms", "dead_letters")]


@pytest.fixture(scope="module")
def fleet(broker, tmp_path_factory):
    kafka = unique_settings(broker.address)
    with closing(Falcon(tmp_path_factory.mktemp("fleet"))) as falcon:
        # A worker that a test freezes must stay in the group until that test thaws it.
        urls = start_two_workers(falcon, kafka, "--session-timeout", 600)
        last = falcon.spawned[-1]
        records = [
            *(record(sensor, {"temperature": 21}) for sensor in FILLERS),
            record(WIDE, {f"channel-{number}": 1e9 + number for number in range(20)}),
            (b"broken", f'{{"{MARKUP}'.encode()),
            *stepping(MARKUP, MARKUP_CHANNEL),
            *stepping(SLASHES, "pressure"),
        ]
        produce(kafka.brokers, kafka.readings_topic, records)
        alarms = [
            json.loads(each.value()) for each in wait_for_messages(kafka.brokers, kafka.alarms_topic, 2)
        ]
        # A worker counts what it has published only when it hears that the commit went through.
        last.wait_until(lambda: totals(urls[0]) == [len(records) - 1, 2, 1], "the workers' counts")
        yield Fleet(kafka, urls, falcon.spawned, {alarm["sensor"]: alarm for alarm in reversed(alarms)})


def sensor_url(url, sensor):
    return f"{url}/#/sensor?{urlencode({'id': sensor})}"


def test_live_metrics_pass_promtool_and_add_up_over_the_workers(fleet):
    scrapes = [fetch(f"{url}/metrics") for url in fleet.urls]
    for scrape in scrapes:
        assert promtool("check", "metrics", text=scrape) == ""
    families = [family for scrape in scrapes for family in text_string_to_metric_families(scrape)]
    samples = [sample for family in families for sample in family.samples]

    def total(name):
        return sum(sample.value for sample in samples if sample.name == name)

    assert total("falcon_readings_total") >= len(FILLERS) + 1 + 2 * READINGS
    assert total("falcon_sensors") == len(SENSORS)
    assert total("falcon_alarms_total") >= 2
    assert total("falcon_dead_letters_total") == 1
    assert total("falcon_recovery_ratio") == 4
    assert total("falcon_ready") == 2
    assert not {label for sample in samples for label in sample.labels.values()} & set(SENSORS)
    assert named_metrics() <= {sample.name for sample in samples}


@pytest.mark.parametrize("worker", [0, 1])
def test_either_worker_shows_the_whole_fleet(fleet, visit, worker):
    page = visit(fleet.urls[worker])
    expect(page.locator(".tile strong").first).to_have_text(str(len(SENSORS)))
    expect(page.locator(".tiles")).to_contain_text("2 of 2")
    for sensor, channel in ((MARKUP, MARKUP_CHANNEL), (SLASHES, "pressure")):
        page.get_by_role("link", name="Overview").click()
        page.locator(".alarms a", has_text=sensor).last.click()
        expect(page.get_by_role("heading", level=1)).to_have_text(sensor)
        expect(page.locator("figcaption .name")).to_have_text([channel, "steady"])
        expect(page.locator("path.alarm")).to_have_count(3)
        expect(page.locator("path.change")).to_have_count(3)
        expect(page.locator("path.threshold")).to_have_count(1)
        name, _, before, after = page.locator("tbody tr").first.locator("td").all_text_contents()
        moved = fleet.alarms[sensor]["channels"][0]
        assert name == channel
        assert float(before.split()[0]) == pytest.approx(moved["before"]["mean"], abs=0.1)
        assert float(after.split()[0]) == pytest.approx(moved["after"]["mean"], abs=0.1)
        assert page.locator("main img, main script").count() == 0


def test_pointing_at_the_change_mark_gives_its_reading(fleet, visit):
    page = visit(sensor_url(fleet.urls[0], MARKUP))
    expect(page.locator(".legend")).to_contain_text(f"Reading {READINGS - 1}")
    page.wait_for_function("() => document.querySelector('figure svg').clientWidth > 500")
    # Measured within its panel, which moves down the page whenever a notice comes.
    x = page.locator("path.change").first.evaluate("mark => mark.getBBox().x")
    page.locator("figure svg").first.hover(position={"x": x, "y": 20})
    change = fleet.alarms[MARKUP]["change_index"]
    expect(page.locator(".legend")).to_contain_text(
        re.compile(f"Reading ({change - 1}|{change}|{change + 1}) ")
    )


DRAW_CHART = """async (values) => {
  const { chart } = await import("/static/chart.js");
  const trace = {
    indices: values.map((_, index) => index), times: values.map(() => null), channels: ["c"],
    values: [values], statistics: values.map(() => 0), threshold: 9,
  };
  const drawn = chart({ trace, channels: ["c"], alarms: [], alarm: null, width: 600, pointer: 300 });
  const labels = [...drawn.querySelector("figure").querySelectorAll("text")].map((text) => text.textContent);
  return [drawn.outerHTML, labels.map(Number)];
}"""


def test_awkward_signals_get_a_readable_scale(fleet, visit):
    page = visit(fleet.urls[0])
    for values, low, high in [
        ([0], -1, 1),
        ([None, None], 0, 1),
        ([-5, None, -5], -5.1, -4.9),
        ([1e9 + 0.01, 1e9 - 0.01], 1e9 - 0.02, 1e9 + 0.02),
        ([1e-9, 3e-9], 0, 4e-9),
        ([1, 2] * 50 + [1e300], 0, 3),
        ([1.7e308, -1.7e308], -1.79e308, 1.79e308),
    ]:
        markup, labels = page.evaluate(DRAW_CHART, values)
        assert not re.search("NaN|Infinity|undefined", markup), values
        assert len(set(labels)) == len(labels) >= 2, values
        assert low <= min(labels) and max(labels) <= high, values


DESCRIBE_ALARM = """async (alarm) => {
  const { alarmList, alarmSentence } = await import("/static/alarms.js");
  const sentence = alarmSentence(alarm);
  return [alarmList([alarm], () => "").textContent, sentence.textContent ?? sentence];
}"""


def test_a_new_rhythm_is_named_as_the_mean_need_not_show_it(fleet, visit):
    page = visit(fleet.urls[0])
    for changed in (True, False):
        texts = page.evaluate(DESCRIBE_ALARM, fleet.alarms[SLASHES] | {"rhythm_changed": changed})
        assert [bool(re.search("pressure (has a )?new rhythm", text)) for text in texts] == [changed] * 2


def test_sensors_are_paged_searched_and_filtered(fleet, visit):
    page = visit(f"{fleet.urls[1]}/#/sensors")
    listed = page.locator("tbody a")
    expect(listed).to_have_text(SENSORS[:50])
    for button, start in (("Next", 50), ("Next", 100), ("Previous", 50)):
        page.get_by_role("link", name=button).click()
        expect(listed).to_have_text(SENSORS[start : start + 50])
    page.get_by_role("searchbox").press_sequentially("ROOM-11")
    expect(listed).to_have_text(FILLERS[110:])
    expect(page.get_by_role("searchbox")).to_be_focused()
    expect(page.locator("tbody .badge").first).to_have_text(re.compile(r"Warming up \d+%"))
    page.get_by_role("link", name="Watching").click()
    expect(page.get_by_text("No sensor matches")).to_be_visible()
    page.get_by_role("searchbox").fill("")
    expect(listed).to_have_text([MARKUP, SLASHES])


def test_workers_and_dead_letters_are_listed(fleet, visit):
    page = visit(f"{fleet.urls[0]}/#/workers")
    expect(page.get_by_role("heading", level=2)).to_have_text(
        [urlsplit(u).netloc for u in sorted(fleet.urls)]
    )
    expect(page.get_by_text("Active")).to_have_count(4)
    page.get_by_role("link", name="Dead letters").click()
    expect(page.locator("pre")).to_have_text(f'{{"{MARKUP}')
    expect(page.locator(".reason")).to_contain_text("JSON")


def test_a_person_signs_in_and_lands_where_the_link_pointed(fleet, visit):
    page = visit(sensor_url(fleet.urls[0], WIDE), signed_in=False)
    page.get_by_label("Token").fill("wrong")
    page.get_by_role("button").click()
    expect(page.get_by_role("alert")).to_contain_text("not this fleet's token")
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_role("button").click()
    expect(page.locator("figure")).to_have_count(6 + 1)
    page.get_by_role("link", name="Show all").click()
    expect(page.locator("figure")).to_have_count(20 + 1)
    page.context.clear_cookies()
    expect(page.get_by_label("Token")).to_be_visible()


def test_every_page_fits_a_phone_in_the_dark(fleet, visit):
    url = fleet.urls[0]
    page = visit(url, viewport={"width": 360, "height": 740}, color_scheme="dark")
    headings = {"sensors?search=w": "Sensors", "workers": "Workers", "dead-letters": "Dead letters"}
    pages = {f"{url}/#/{path}": heading for path, heading in {"": "Overview", **headings}.items()}
    for address, heading in (pages | {sensor_url(url, id): id for id in (MARKUP, WIDE, "unknown")}).items():
        page.goto(address)
        expect(page.get_by_role("heading", level=1)).to_have_text(heading)
        page.wait_for_function(FITS)
    expect(page.get_by_text("No worker has this sensor")).to_be_visible()
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 17, 23)")


def test_a_new_alarm_appears_without_reloading(fleet, visit):
    page = visit(fleet.urls[1])
    expect(page.locator(".alarms a")).to_have_count(2)
    produce(fleet.kafka.brokers, fleet.kafka.readings_topic, stepping(SLASHES, "pressure")[:100])
    expect(page.locator(".alarms a")).to_have_count(3)
    expect(page.locator(".alarms a").first).to_contain_text(SLASHES)


def test_it_says_when_a_worker_or_its_own_connection_fails_and_recovers(fleet, visit):
    page = visit(fleet.urls[0])
    expect(page.get_by_role("status")).to_have_text("Live")
    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    page.context.set_offline(False)
    fleet.processes[1].send_signal(signal.SIGSTOP)
    try:
        expect(page.get_by_role("alert")).to_contain_text(f"Worker {fleet.urls[1]} does not answer")
        expect(page.locator(".tiles")).to_contain_text("1 of 2")
    finally:
        fleet.processes[1].send_signal(signal.SIGCONT)
    expect(page.get_by_role("status")).to_have_text("Live")
