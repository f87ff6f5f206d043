"""Tests of the live page in Chromium. Set INTERROW_SCREENSHOTS to a folder to save pictures."""

import os
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import chromium
from tests.host.support.pivots import FULL_COVER, IRTS, dry_between, pivot_table
from tests.host.support.service import Peer, site_file, started, varied
from tests.host.support.tables import CANOPY

SIZES = {"desktop": (1280, 900), "phone": (390, 800)}
MARKUP = '<img src=x onerror="alert(1)"></title>'
expect.set_options(timeout=40_000)


@contextmanager
def visit(url, size, name):
    """Open a page, and check that it logs no error, fetches nothing external and fits the screen."""
    with chromium() as (page, problems, requests):
        width, height = SIZES[size]
        page.set_viewport_size({"width": width, "height": height})
        page.goto(url)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("INTERROW_SCREENSHOTS"):
            page.set_viewport_size({"width": width, "height": 2400})
            page.wait_for_timeout(3000)
            page.screenshot(path=f"{folder}/{name}-{size}.png")
        assert problems == []
        assert all(request.startswith((url, "data:", "blob:")) for request in requests)


def until(page, condition):
    """Wait for a JavaScript condition. `wait_for_function` needs eval, which the page forbids."""
    for _ in range(800):
        if page.evaluate(f"() => {condition}"):
            return
        page.wait_for_timeout(50)
    pytest.fail(f"never: {condition}")


@pytest.mark.parametrize("size", SIZES)
def test_the_pages_of_a_station_and_a_pivot_update_live(tmp_path, size):
    pivot = (
        f'[pivot]\nrings = [0, 200, 400]\nsector = 30\nirts = {IRTS}\nreference = "T_SURFACE_REF"\n'
    )
    circle = site_file(tmp_path, "circle", FULL_COVER + pivot)
    site_file(tmp_path, text=CANOPY + "[irrigation]\n", loggers="ab", title=MARKUP)
    today = pd.Timestamp.now("Etc/GMT+6").tz_localize(None).floor("D")
    table = varied(4, first=today - pd.Timedelta(days=4))
    passes = pivot_table(circle, stretch=dry_between(90, 180), days=3, minutes=15)
    with (
        started(tmp_path, "north.toml", "circle.toml") as service,
        Peer(service.broker_port) as logger,
        Peer(service.broker_port, "circle") as machine,
    ):
        machine.send(passes, slice(2 * 96))
        machine.status(battery=12.6)
        with visit(service.url, size, "overview") as page:
            logger.status(battery=11.2, faults={MARKUP: 1}, reset_cause=MARKUP)
            cards = page.locator("#loggers .card")
            expect(cards.nth(1)).to_contain_text(f"{MARKUP}: no reply")
            expect(cards.locator(".state")).to_have_text(["Silent", "Needs attention", "Well"])
            expect(page.locator("#sites")).to_contain_text("2026-07-02: apply")

        with visit(service.url, size, "station") as page:
            page.get_by_role("link", name=MARKUP).click()
            expect(page.locator("h1")).to_have_text(MARKUP)
            expect(page.locator("#results")).to_contain_text("No results yet")
            logger.send(table, slice(-20))
            expect(page.locator("#until")).to_have_text(f"{table.index[-21]:%Y-%m-%d %H:%M}")
            assert page.locator(".verdict").bounding_box()["y"] < SIZES[size][1] / 2
            page.locator("summary", has_text="Sensor readings").click()
            page.locator('[aria-label="TA"]').scroll_into_view_if_needed()
            plot = """document.querySelector('[aria-label="TA"]')"""
            until(page, f"{plot}.data?.[0].y.length === 172")
            zoom = [f"{table.index[row]:%Y-%m-%d %H:%M}" for row in (10, 20)]
            page.evaluate(f"range => void Plotly.relayout({plot}, {{'xaxis.range': range}})", zoom)
            logger.send(table, slice(-20, None))
            until(page, f"{plot}.data[0].y.length === 192")
            assert page.evaluate(f"{plot}.layout.xaxis.range") == zoom
            assert page.evaluate(f"{plot}.data[0].y.at(-1)") == pytest.approx(table["TA"].iloc[-1])
            assert page.locator("img").count() == 0
            with page.expect_download() as download:
                page.get_by_role("button", name="daily.csv").click()
            assert pd.read_csv(download.value.path())["ET_TSEB_PM"].count() == 4
            page.locator("summary", has_text="Sensor readings").click()

        with visit(f"{service.url}/", size, "pivot") as page:
            page.get_by_role("link", name="circle").first.click()
            brief = page.locator('[data-part="brief"]')
            expect(brief).to_contain_text("2026-07-02: apply")
            machine.send(passes, slice(2 * 96, None))
            expect(brief).to_contain_text("2026-07-03: apply")
            assert page.locator(".zone-map svg path").count() > 2
            with page.expect_download() as download:
                page.get_by_role("link", name="speeds.csv").click()
            assert set(pd.read_csv(download.value.path())["DATE"]) == {"2026-07-03"}


def test_the_demo_is_live_and_its_page_says_when_it_is_not(tmp_path):
    with chromium() as (page, problems, _):
        with started(tmp_path, "--serve", "--days", 1, command="demo") as service:
            page.goto(service.url)
            first = page.locator("#until").inner_text(timeout=60_000)
            expect(page.locator("#until")).not_to_have_text(first)
            expect(page.locator("#loggers .state")).to_have_text("Well")
            page.get_by_role("button", name="Full report").click()
            expect(page.locator("#models")).to_contain_text("What was run", timeout=90_000)
            page.goto(service.url)
            expect(page.locator("#offline")).to_be_hidden()
            assert problems == []
        expect(page.locator("#offline")).to_be_visible()
