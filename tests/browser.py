"""Open pages in a real Chromium."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.conftest import program


@contextmanager
def chromium():
    """Yield a blank page, a list of its errors and console messages, and a list of its requests."""
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        page = browser.new_page(timezone_id="Asia/Tokyo")
        problems, requests = [], []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        yield page, problems, requests


@contextmanager
def in_browser(path):
    """Yield the opened page, and check that it fetches nothing, logs no error and fits a phone."""
    with chromium() as (page, problems, requests):
        page.goto(path.as_uri())
        yield page
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
        assert problems == []
        assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [
            path.as_uri()
        ]
