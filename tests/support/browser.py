"""Headless Chromium, as installed on this machine."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import require_tool
from tests.support.waiting import TIMEOUT

# Without these, Chromium calls its maker's servers in the background.
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    path = require_tool("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=TIMEOUT * 1000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as browser,
    ):
        yield browser
