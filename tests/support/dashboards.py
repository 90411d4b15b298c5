"""Real workers as seen through their web ports."""

import json
from urllib.request import Request, urlopen

from pipeline.local.broker.ports import free_port
from tests.support.waiting import TIMEOUT

TOKEN = "let-me-in"
FITS = "() => [...document.querySelectorAll('html, .card')].every((e) => e.scrollWidth <= e.clientWidth)"


def fetch(url):
    with urlopen(Request(url, headers={"Authorization": f"Bearer {TOKEN}"}), timeout=TIMEOUT) as response:
        return response.read().decode()


def workers_of(url):
    try:
        return json.loads(fetch(f"{url}/api/workers"))["workers"]
    except OSError:
        return []


def share_the_partitions(workers):
    roles = [[partition["role"] for partition in worker["partitions"]] for worker in workers]
    return [each.count("active") for each in roles] == [2, 2] and all(w["status"] == "ready" for w in workers)


def start_two_workers(falcon, kafka, *flags):
    """Return their URLs, once they share four partitions."""
    ports = [free_port(), free_port()]
    urls = [f"http://127.0.0.1:{port}" for port in ports]
    for port in ports:
        options = ["--data-dir", port, "--web-port", port, "--partitions", 4, *flags]
        last = falcon.spawn("worker", *options, kafka=kafka, env={"FALCON_WEB_TOKEN": TOKEN})
    last.wait_until(lambda: all(share_the_partitions(workers_of(url)) for url in urls), "two workers")
    return urls
