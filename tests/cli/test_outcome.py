"""The screen that a run leaves."""

import pandas as pd
import pytest

from cdsrisk.cli.outcome import backtest_screen, day_screen
from cdsrisk.reports.published import Published
from cdsrisk.settings import Settings
from tests.reports.pages import DAY, demo_tables, reader

LEAD = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"


@pytest.fixture(scope="module")
def tables(demo_workspace):
    return demo_tables(demo_workspace)


def screen(tables, make=day_screen, logged=()):
    lines = make(Published(reader(tables), DAY, Settings()), logged)
    assert len(lines) <= 22
    assert all(len(line) <= 100 and line == line.rstrip() for line in lines)
    return "\n".join(lines)


def test_it_has_the_headline_the_limits_and_what_needs_action(tables):
    shown = screen(tables)
    assert f"{tables['var'].query(LEAD)['var'].item():,.0f} USD" in shown
    assert shown.count("BREACHED") == tables["limits"]["breached"].sum() > 0
    assert "Morravel Shipping" in shown
    assert "more in the report" in shown


def test_with_nothing_to_say_it_lists_the_largest_names(tables):
    shown = screen({"var": tables["var"].assign(material_flags=""), "input_files": tables["input_files"]})
    assert "Corvane Air" in shown
    assert shown.endswith("Nothing needs action.")


def test_many_breaches_and_long_names_still_fit(tables):
    limits = pd.concat([tables["limits"]] * 20).assign(utilisation=2.0, breached=True, name="Long " * 30)
    shown = screen(tables | {"limits": limits}, logged=["Restating 2025-06-26."])
    assert f"{len(limits)} of {len(limits)}" in shown
    assert "- Restating 2025-06-26." in shown


def test_a_limit_without_a_figure_comes_next_to_the_breaches(tables):
    lines = screen({"limits": tables["limits"]}).partition("Limits:")[2].splitlines()
    assert lines[1].endswith("BREACHED")
    assert lines[2].startswith("Morravel Shipping, jump to default")
    assert lines[2].endswith("no quotes")


def test_a_backtest_shows_its_tests(tables):
    row = tables["backtest_summary"].query(LEAD).iloc[0]
    first = screen(tables, backtest_screen).splitlines()[2].split()
    assert first[:6] == ["1D", "99%", "filtered", "USD", str(row["observations"]), str(row["exceedances"])]
