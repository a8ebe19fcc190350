"""P/L, issuer risk, limits, flags, indices and capital on the page, against their tables."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from cdsrisk.reports import render_report
from cdsrisk.schemas.desk import PNL_EXPLAIN
from cdsrisk.settings import Settings
from tests.reports.pages import DAY, figures, reader, section, table, text

LEAD = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"


def render(as_of=DAY, **tables):
    return render_report(reader(tables), as_of, Settings())


def numbers(cells):
    return cells.str.replace(",", "").astype(float)


def test_the_waterfalls_end_at_the_days_and_the_months_pnl(page, tables):
    total = tables["pnl_explain"].query("scope == 'total'")
    charts = figures(page, section(page, "pnl"))
    for chart, column in zip(charts[:: len(charts) // 2], ("pnl", "month_to_date"), strict=True):
        [bars] = chart["data"]
        assert (bars["x"][0], bars["x"][-1]) == ("Carry", "P/L")
        assert [sum(bars["y"][:-1]), bars["y"][-1]] == pytest.approx([total[column].sum()] * 2, abs=1)


def carry(days):
    """100 a day, with no month to date, as for a large book."""
    rows = pd.DataFrame({"as_of": pd.to_datetime(days), "scope": "total", "name": "total", "currency": "USD"})
    rows = rows.assign(part="carry", pnl=100.0, excluded_notional=0.0, flags="")
    return PNL_EXPLAIN.conform(rows.assign(previous_date=[day - pd.offsets.BDay() for day in rows["as_of"]]))


def test_a_large_books_month_is_the_sum_of_its_dates_and_admits_a_hole():
    whole = render(dt.date(2025, 6, 4), pnl_explain=carry(["2025-06-02", "2025-06-03", "2025-06-04"]))
    assert "100 USD The month so far 300" in text(section(whole, "summary"))
    holed = render(dt.date(2025, 6, 4), pnl_explain=carry(["2025-06-02", "2025-06-04"]))
    assert "The month so far" not in section(holed, "summary")
    assert "such as 2025-06-03" in section(holed, "pnl")


def test_a_day_without_any_pnl_still_has_its_page():
    page = render(pnl_explain=carry([DAY]).assign(pnl=0.0))
    assert figures(page, section(page, "pnl"))[0]["data"][0]["y"] == [0]


def test_sectors_add_up_their_names(page, tables):
    rows = tables["issuer_risk"].query("scope == 'total' and entity.str.endswith('Bank')")
    shown = table(page, "By sector, rating and region").set_index("Sector").loc["Financials"]
    assert shown[["Names", "Jump to default"]].tolist() == ["2", f"{rows['jump_to_default'].sum():,.0f}"]


def test_each_kind_of_limit_is_named(page):
    named = set(table(page, "Limits")[["On", "Figure"]].itertuples(index=False, name=None))
    assert named >= {
        ("Book High yield", "1D 99% filtered VaR"),
        ("Aldwick Bank", "jump to default"),
        ("Sector Financials", "CS01"),
        ("Rating BB", "net notional"),
    }
    assert any(on == "Total" and figure.startswith("stress loss: ") for on, figure in named)


def test_the_factors_parts_add_up_to_the_total(page, tables):
    total = table(page, "By risk factor").set_index("Scope").loc["Total"]
    assert numbers(total.filter(like=", part")).sum() == pytest.approx(
        tables["var"].query(LEAD)["var"].item(), abs=3
    )


def test_only_a_material_flag_gets_a_notice(tables):
    var = tables["var"].query(LEAD).assign(flags="proxied,stale", material_flags="stale", flagged_share=0.4)
    summary = section(render(var=var), "summary")
    assert "is flagged stale" in text(summary)
    assert "is flagged proxied" not in text(summary)
    assert summary.index('tag warn" href="#term-stale') < summary.index('tag plain" href="#term-proxied')


def test_the_flags_of_an_earlier_release_all_count(tables):
    var = tables["var"].query(LEAD).assign(flags="stale", flagged_share=np.nan)
    var["material_flags"] = pd.Series(dtype="str")
    assert "is flagged stale" in text(section(render(var=var), "summary"))


def test_a_green_backtest_does_not_hide_an_untested_loss(tables):
    summary = tables["backtest_summary"].query(LEAD)
    summary = summary.assign(traffic_light="green", missing=3, worst_untested_loss=4.5e6)
    page = render(backtest_summary=summary, backtest_observations=tables["backtest_observations"].query(LEAD))
    assert "a loss of USD 4,500,000 went untested" in section(page, "summary")
    assert table(page, "What the tests left out")["Worst untested loss"].tolist() == ["4,500,000"]


def test_the_index_has_lost_one_of_seven_members(page):
    [shown] = table(page, "Intrinsic value and skew").to_dict("records")
    assert [shown[column] for column in ("Version", "Factor", "Members")] == ["2", "0.8571", "6"]
    assert abs(float(shown["Skew, bp"])) < 10


def test_options_and_tranches_have_a_section_only_where_they_are_held(page, tables):
    assert table(page, "Options")[["Position", "Type"]].to_numpy().tolist() == [["OP-01", "payer"]]
    assert table(page, "Tranches")["Tranche"].tolist() == ["15% to 35%"]
    plain = tables["valuations"].query("instrument not in ('option', 'tranche')")
    assert "Options and tranches" not in render(valuations=plain)


def test_the_names_add_up_to_the_capital(page, tables):
    totals = tables["capital"].query("scope == 'total' and component == 'total'")
    assert table(page, "Capital by book")["Capital"].iat[0] == f"{totals['amount'].max():,.0f}"
    assert numbers(table(page, "Capital by name")["Capital"]).sum() == pytest.approx(
        totals["amount"].max(), abs=10
    )
