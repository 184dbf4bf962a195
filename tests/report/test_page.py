"""The page, opened in headless Chromium with no network."""

import dataclasses
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.report.examples import AWKWARD, fleet_result, full_result, renamed, without_schedule
from ucac.errors import OutputError
from ucac.report.figures import NAMES
from ucac.report.network import layout
from ucac.report.page import write_report
from ucac.result import Progress

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, result, folder):
    """The report in a tab. On leaving, it must have logged nothing and fetched nothing."""
    path, complaints, requests = folder / "report.html", [], []
    write_report(result, path)
    page = browser.new_page(offline=True)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def drawn(page):
    """The sections whose chart takes up room and holds shapes and text."""
    return set(
        page.evaluate("""() => [...document.querySelectorAll("figure svg")]
            .filter(svg => svg.getBoundingClientRect().height > 100 && svg.getBBox().width > 300)
            .filter(svg => svg.querySelectorAll("path").length > 5 && svg.querySelector("text"))
            .map(svg => svg.closest("section").id)""")
    )


@pytest.mark.filterwarnings("error")
def test_charts_are_drawn_names_stay_text_and_the_picker_works(browser, tmp_path):
    result, markup = full_result(), AWKWARD[0]
    case = renamed(result.case, buses=("</script><b>", "B2", "B3", "dead"), dc_lines=(markup,))
    case = dataclasses.replace(case, name=f"</title>{markup}", notes=(markup,))
    result = dataclasses.replace(result, case=case, solvers={markup: markup}, notes=("<b>",))
    with opened(browser, result, tmp_path) as page:
        assert drawn(page) == set(NAMES)
        assert f"costs ${result.objective:,.2f}" in page.inner_text("#verdict")
        assert page.inner_text("h1") == case.name
        assert {markup, "=1+1"} <= set(page.locator("#commitment text").all_text_contents())
        assert page.locator("script").count() == 2 and page.locator("b").count() == 0
        assert page.evaluate("window.broken") is None
        assert page.locator("#diagram rect").count() == 3
        assert page.locator("#diagram path").count() == 5  # In service: four branches, one DC line.
        page.select_option("#measure", "price")
        page.select_option("#zoom", "2")
        for t in (0, 1):
            page.fill("#period", str(t))
            assert page.inner_text("#moment").startswith(f"Period {t + 1},")
            tip = page.locator("#diagram rect title").first.text_content()
            assert tip.startswith(f"Bus </script><b>\nVoltage {result.schedule.vm_pu[t, 0]:.3f}")
            assert f"Price {result.schedule.price_p[t, 0]:.2f}" in tip


@pytest.mark.filterwarnings("error")
def test_one_bus_one_period_no_bound_and_no_prices(browser, tmp_path):
    with opened(browser, fleet_result([[1]]), tmp_path) as page:
        assert drawn(page) == {"commitment", "dispatch", "voltages"}
        assert "No bound is proven" in page.inner_text("#verdict")
        assert "holds no prices" in page.inner_text("#prices")
        assert page.locator("#diagram rect").bounding_box()["width"] > 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("status", ["infeasible", "unknown"])
def test_no_schedule(browser, tmp_path, status):
    log = (Progress(0.0, "start", None, -np.inf), Progress(1.0, "bound", None, 5.0))
    result = without_schedule(status, log=log, causes=("Period 1 lacks 5 MW.",))
    with opened(browser, result, tmp_path) as page:
        assert drawn(page) == {"progress"}
        assert status in page.inner_text("header")
        assert "Period 1 lacks 5 MW." in page.inner_text("header")


def test_a_large_network_gives_a_modest_page(browser, tmp_path):
    on = np.random.default_rng(0).random((24, 260)) < 0.98
    with opened(browser, fleet_result(on, buses=1354), tmp_path) as page:
        assert drawn(page) == {"commitment", "dispatch", "voltages", "loading"}
        assert page.locator("#diagram rect").count() == 1354
    assert (tmp_path / "report.html").stat().st_size < 3e6


def test_the_layout_keeps_neighbours_close_and_islands_apart():
    ring = np.array([(b, (b + 1) % 12) for b in range(12)])
    points = layout(15, np.vstack([ring, [(12, 13)]]))
    distance = np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(15)
    assert distance[ring[:, 0], ring[:, 1]].max() < 1.5
    assert distance.min() > 0.5 and distance[:12, 12:].min() > 2


def test_a_bad_path_is_refused(tmp_path):
    with pytest.raises(OutputError):
        write_report(fleet_result([[1]]), tmp_path)
