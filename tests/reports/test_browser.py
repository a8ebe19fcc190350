"""The report in headless Chromium."""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from tests.reports.pages import MARKUP

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1440,900"),
)
DRAWN = "return arguments[0].querySelectorAll('.trace, .hm').length"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, and checks afterwards that it logged no error and asked for nothing else."""
    path = tmp_path / "report.html"

    def load(html):
        path.write_text(html, encoding="utf-8")
        browser.get(path.as_uri())
        return browser

    yield load
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert {url for url in urls if not url.startswith(("data:", "blob:", "chrome:"))} == {path.as_uri()}


def draw(browser, chart):
    browser.execute_script("arguments[0].scrollIntoView()", chart)
    WebDriverWait(browser, 60, poll_frequency=0.05).until(lambda _: browser.execute_script(DRAWN, chart))


def panel(browser, title):
    return browser.find_element(By.XPATH, f"//div[h3='{title}']")


def column(element, number):
    return [cell.text for cell in element.find_elements(By.CSS_SELECTOR, f"tbody td:nth-child({number})")]


def test_charts_are_drawn_as_they_come_into_view(visit, page):
    browser = visit(page)
    charts = browser.find_elements(By.CLASS_NAME, "chart")
    assert len(charts) >= 12
    assert not browser.execute_script(DRAWN, charts[-1])
    for chart in charts:
        draw(browser, chart)


def test_a_choice_shows_its_view_and_moves_the_others_where_it_must(visit, page):
    browser = visit(page)
    backtest = panel(browser, "P/L against VaR")
    _, method, horizon, confidence = map(Select, backtest.find_elements(By.TAG_NAME, "select"))
    confidence.select_by_visible_text("95%")
    method.select_by_visible_text("creditmetrics")
    assert [select.first_selected_option.text for select in (horizon, confidence)] == ["1W", "95%"]
    (chart,) = backtest.find_elements(By.CSS_SELECTOR, ".view:not([hidden]) .chart")
    draw(browser, chart)
    assert "95% VaR" in chart.text


def test_a_table_sorts_filters_and_pages(visit, page, tables):
    positions = panel(visit(page), "Positions")
    priced = tables["valuations"].dropna(subset="mtm")
    positions.find_element(By.XPATH, ".//th[.='Value']").click()
    shown = column(positions, 1)
    positions.find_element(By.XPATH, ".//button[.='Next']").click()
    assert shown + column(positions, 1) == priced.sort_values("mtm", ascending=False)["position_id"].tolist()
    positions.find_element(By.TAG_NAME, "input").send_keys("corvane")
    assert sorted(column(positions, 1)) == ["HY-01", "HY-04"]


def test_names_with_markup_are_shown_as_text(visit, marked_page):
    browser = visit(marked_page)
    for title in ("The largest names", "History", "Coverage by name and date"):
        chart = panel(browser, title).find_element(By.CLASS_NAME, "chart")
        draw(browser, chart)
        assert f"Corvane Air{MARKUP}" in chart.get_attribute("textContent")
    assert f"Corvane Air{MARKUP}" in column(panel(browser, "Positions"), 2)
    assert f"Book: Europe{MARKUP}" in panel(browser, "P/L against VaR").get_attribute("textContent")
    assert browser.find_elements(By.TAG_NAME, "img") == []
    assert browser.title == "CDS risk on 2025-06-27"
