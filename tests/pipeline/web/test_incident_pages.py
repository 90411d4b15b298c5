"""An operator's day in a real browser, on two real workers, of which one is killed at the end."""

import json
import re
import time
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
import pytest
from confluent_kafka import Producer
from playwright.sync_api import expect

from tests.support.dashboards import FITS, fetch, start_two_workers
from tests.support.kafka import IN_ORDER, read_topic, unique_settings
from tests.support.processes import Falcon
from tests.support.waiting import TIMEOUT

MARKUP = "<img src=x onerror=alert(1)>"
SLASHES = "site/7//../pump?a=1&b#c"
WIDE = "wide-" + "w" * 100
CHANNEL = "<script>alert(2)</script>"
QUIET = [f"{MARKUP} {number:02}" for number in range(24)] + [WIDE]
HOUR, STEP, STEPS = 3600, 600, 3600
FAULTS = {MARKUP: (slice(-30, None), 40), SLASHES: (slice(-30, None), 4), "mended": (slice(-700, -480), 8)}


def records(now):
    """As (record's time, sensor, payload). Weeks of history came in one go, five hours ago."""
    times = now - STEP * np.arange(STEPS)[::-1]
    for seed, (sensor, (during, size)) in enumerate(FAULTS.items()):
        values = np.random.default_rng(seed).normal(0, 0.1, STEPS) + np.sin(np.arange(STEPS) / 72 * np.pi)
        values[during] += size
        for at, value in zip(times.tolist(), values.round(3).tolist(), strict=True):
            yield max(at, now - 5 * HOUR), sensor, {"time": at, "values": {CHANNEL: value}}
    for sensor in QUIET:
        for at in range(now - 4 * HOUR, now - 3 * HOUR, STEP):
            yield at, sensor, {"time": at, "values": {"level": at % 7}}
    for at in range(now - 12 * HOUR, now, HOUR):
        yield max(at, now - 5 * HOUR), "hourly", {"time": at, "values": {"level": at % 7}}


def publish(kafka, records):
    producer = Producer({"bootstrap.servers": kafka.brokers, "partitioner": "murmur2_random", **IN_ORDER})
    for at, sensor, payload in sorted(records, key=lambda record: record[0]):
        producer.produce(kafka.readings_topic, json.dumps(payload), sensor, timestamp=1000 * at)
    assert producer.flush(TIMEOUT) == 0


def latest_events(kafka):
    events = [json.loads(message.value()) for message in read_topic(kafka.brokers, kafka.incidents_topic)]
    return {event["sensor"]: event for event in events}


def is_settled(events):
    states = dict.fromkeys([MARKUP, SLASHES, *QUIET], False) | {"mended": True}
    return {sensor: event["state"] == "closed" for sensor, event in events.items()} == states


@pytest.fixture(scope="module")
def fleet(broker, tmp_path_factory):
    kafka = unique_settings(broker.address)
    with closing(Falcon(tmp_path_factory.mktemp("fleet"))) as falcon:
        urls = start_two_workers(falcon, kafka)
        last = falcon.spawned[-1]
        publish(kafka, records(int(time.time())))
        last.wait_until(lambda: is_settled(latest_events(kafka)), "the incidents")
        yield SimpleNamespace(kafka=kafka, urls=urls, processes=falcon.spawned, events=latest_events(kafka))


def incident_url(url, event):
    return f"{url}/#/incident?{urlencode({'sensor': event['sensor'], 'id': event['incident']})}"


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title))


def extent_of(page, part):
    """Its left, right, top and bottom in the first panel."""
    box = "path => { const { x, y, width, height } = path.getBBox(); return [x, x + width, y, y + height] }"
    return page.locator(f".timeline path.{part}").first.evaluate(box)


def check_the_plot(page, is_closed):
    expect(page.locator(".timeline figcaption .name")).to_have_text([CHANNEL])
    expect(page.locator(".timeline path.closed")).to_have_count(int(is_closed))
    page.wait_for_function("() => document.querySelector('figure svg').clientWidth > 500")
    readings, band, began, alarms = (extent_of(page, it) for it in ("readings", "band", "began", "raised"))
    assert readings[0] + 100 < began[0] < readings[1]
    assert band[1] - band[0] > 0.9 * (readings[1] - readings[0])
    assert readings[2] < band[2] - 50  # the fault is far above what is usual
    assert began[0] < alarms[1] < readings[1] + 5


def test_it_opens_on_what_is_open_worst_first_with_an_outage_as_one_row(fleet, visit):
    page = visit(fleet.urls[1])
    opened = card(page, f"{len(QUIET) + 2} open incidents")
    titles = {MARKUP: MARKUP, SLASHES: SLASHES, WIDE: re.compile(f"^{len(QUIET)} sensors silent since ")}
    ranked = sorted(titles, key=lambda sensor: -fleet.events[sensor]["severity"])
    expect(opened.locator(".incident strong")).to_have_text([titles[sensor] for sensor in ranked])
    opened.locator(".group").click()
    members = opened.locator(".members strong")
    expect(members).to_have_count(20)
    first = members.all_text_contents()
    opened.get_by_role("link", name="Next").click()
    expect(members).to_have_count(len(QUIET) - 20)
    assert sorted(first + members.all_text_contents()) == sorted(QUIET)
    opened.locator(".group").click()
    expect(members).to_have_count(0)
    expect(card(page, "Lately closed").locator("strong")).to_have_text(["mended"])
    expect(card(page, "Most incidents").locator("tbody tr")).to_have_count(8)
    for sensor in (MARKUP, SLASHES):
        opened.get_by_text(sensor, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(sensor)
        expect(page.locator(".summary")).to_have_text(fleet.events[sensor]["summary"])
        check_the_plot(page, is_closed=False)
        assert page.locator("main img, main script").count() == 0
        page.go_back()


def test_the_pagers_link_shows_the_plot_and_pointing_gives_what_is_usual(fleet, visit):
    page = visit(incident_url(fleet.urls[0], fleet.events[MARKUP]))
    check_the_plot(page, is_closed=False)
    page.locator("figure svg").first.hover(position={"x": extent_of(page, "began")[0] + 30, "y": 20})
    expect(page.locator(".readout")).to_have_text(
        re.compile(r"^(39|40|41)\S* · hour usually averages -?[01]")
    )


def test_a_sensors_page_has_its_learnt_day_and_its_silence_is_by_its_cadence(fleet, visit):
    page = visit(f"{fleet.urls[1]}/#/sensor?id=mended")
    day = card(page, "Its usual day")
    expect(day).to_contain_text("A whole week learnt")
    expect(day.locator(".key.band")).to_be_visible()
    expect(card(page, "Incidents").locator(".incident")).to_have_count(1)
    page.goto(f"{fleet.urls[1]}/#/sensor?id=hourly")  # last heard an hour ago
    expect(day).to_contain_text("0 of 7 days learnt")
    page.goto(f"{fleet.urls[1]}/#/sensors?state=silent")
    expect(page.locator("tbody a")).to_have_text(sorted(QUIET))


def test_the_pages_fit_a_phone(fleet, visit):
    url = fleet.urls[0]
    page = visit(url, viewport={"width": 360, "height": 740}, color_scheme="dark")
    expect(page.locator(".incident").first).to_be_in_viewport()
    page.locator(".group").click()
    expect(page.locator(".members")).to_be_visible()
    page.wait_for_function(FITS)
    unknown = {"sensor": WIDE + "!", "incident": "unknown"}
    for event in [*(fleet.events[sensor] for sensor in (MARKUP, WIDE, "mended")), unknown]:
        page.goto(incident_url(url, event))
        expect(page.get_by_role("heading", level=1)).to_have_text(event["sensor"])
        page.wait_for_function(FITS)
        assert not re.search("NaN|Infinity|undefined|null", page.locator("main").inner_html())
    expect(page.get_by_text("No worker has this incident")).to_be_visible()
    page.goto(f"{url}/#/sensor?{urlencode({'id': MARKUP})}")
    expect(page.locator(".timeline")).to_be_visible()
    page.wait_for_function(FITS)


def test_a_stopped_feed_is_a_banner(fleet, visit):
    def an_hour_later(route):
        answer = route.fetch().json()
        for worker in answer["workers"]:
            worker["idle"] += HOUR
        route.fulfill(json=answer)

    page = visit(fleet.urls[0])
    expect(page.locator(".group")).to_be_visible()
    expect(page.locator(".grave")).to_have_count(0)
    page.route("**/api/workers", an_hour_later)
    expect(page.locator(".grave")).to_contain_text("No readings for 1 h")
    page.unroute_all(behavior="ignoreErrors")


def test_blended_payloads_are_a_banner_with_the_setting_that_mends_them(fleet, visit):
    now, noise = int(time.time()), np.random.default_rng(0).normal(0, 0.1, 200).tolist()
    rooms = [
        {"room": [MARKUP, "attic"][n % 2], "temperature": 20 * (n % 2) + it} for n, it in enumerate(noise)
    ]
    page = visit(fleet.urls[0])
    # The check rests most of the time, so it may miss any one batch.
    fleet.processes[0].wait_until(
        lambda: (
            publish(fleet.kafka, [(now, "hub", room) for room in rooms]) or page.locator(".remedy").count()
        )
    )
    expect(page.locator(".remedy code")).to_have_text(re.compile("^--(sensor|channel)-path .*room"))
    assert page.locator("main img").count() == 0
    assert 'falcon_wrong_guesses{kind="blend"} 1' in "".join(fetch(f"{url}/metrics") for url in fleet.urls)


def test_after_a_takeover_the_pages_still_show_what_happened(fleet, visit):
    owner = fleet.urls.index(json.loads(fetch(f"{fleet.urls[0]}/api/sensor?id=mended"))["worker"])
    heir = fleet.urls[1 - owner]
    fleet.processes[owner].kill()
    page = visit(incident_url(heir, fleet.events["mended"]))
    expect(page.locator(".heading")).to_contain_text("Recovered")
    check_the_plot(page, is_closed=True)
    page.get_by_role("link", name="Its start").click()
    expect(page.locator(".timeline path.closed")).to_have_count(0)
    page.goto(heir)
    expect(page.get_by_role("status")).to_have_text("Live")
    expect(page.locator(".group")).to_contain_text(f"{len(QUIET)} sensors silent")
