"""What the page says, against the tables that it was made from."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from cdsrisk.reports import render_backtest_report, render_report
from cdsrisk.reports.glossary import explanation_of
from cdsrisk.settings import Settings
from tests.reports import pages
from tests.reports.pages import DAY, body, figures, section, table, text

LEAD = "method == 'filtered' and horizon == '1D' and confidence == 0.99"
WEEKLY = ("creditmetrics_parts", "backtest_", "weekly_", "transition_", "rating_", "credit_", "exposure_")
WEEKLY += ("bond_", "counterparty_", "basket_", "default_", "capital", "desk_")
DAILY = (
    "var_",
    "proxies",
    "stress",
    "valuations",
    "cs01_",
    "hazard_",
    "ir01_",
    "pnl_explain",
    "issuer_",
    "index_",
)


def render(tables, as_of=DAY):
    return render_report(pages.reader(tables), as_of, Settings())


def of_flow(tables, flow):
    """The tables as they would be had only this flow run."""

    def kept(name, rows):
        if name in ("var", "pnl_distributions", "limits"):
            return rows[(rows["method"] == "creditmetrics") == (flow == "weekly")]
        return rows[rows["flow"] == flow] if name in ("notices", "input_files") else rows

    others = WEEKLY if flow == "daily" else DAILY
    return {name: kept(name, rows) for name, rows in tables.items() if not name.startswith(others)}


def sections(page):
    return set(re.findall(r'<section id="(\w+)"', page))


def number(cell):
    return float(cell.replace(",", ""))


def test_the_demo_fills_every_section(page):
    assert len(sections(page)) == 22
    assert not re.search(r"\b(nan|NaN|NaT|None|inf)\b|<NA>", text(body(page)) + body(page))


def test_it_leads_with_the_total_the_limits_and_what_is_left_out(page, tables):
    total = tables["var"].query(f"scope == 'total' and {LEAD}").iloc[0]
    summary = text(section(page, "summary"))
    assert summary.startswith(f"Summary Total VaR, 1D 99% {total['var']:,.0f} USD")
    actions = summary.partition("Needs action")[2]
    assert actions.index("High yield") < actions.index("Morravel Shipping") < actions.index("Hexmoor Rail")


def test_var_by_name_is_the_published_figure_or_its_status(page, tables):
    shown = table(page, "By method").set_index("Name")
    for row in (
        tables["var"].query("scope == 'entity' and horizon == '1D' and confidence == 0.99").itertuples()
    ):
        expected = f"{row.var:,.0f}" if row.status == "ok" else row.status.replace("_", " ")
        assert shown.loc[row.name, f"VaR, {row.method.replace('_', ' ')}"] == expected
    assert shown.loc["Morravel Shipping", "VaR, filtered"] == "no quotes"
    assert "proxied" in shown.loc["Hexmoor Rail", "Flags, of any method"]


def test_every_status_and_flag_is_explained(page, tables):
    linked = set(re.findall(r'href="#term-(\w+)"', page))
    assert linked == set(re.findall(r'id="term-(\w+)"', page))
    columns = [
        rows[c]
        for name, rows in tables.items()
        for c in ("status", "flags")
        if c in rows and name not in ("quotes", "runs")
    ]
    published = {term for column in columns for cell in column.dropna().unique() for term in cell.split(",")}
    terms = (linked | published) - {"", "ok", "closed"}
    assert [term for term in terms if explanation_of(term).lower() == term.replace("_", " ") + "."] == []


def test_every_kind_of_figure_is_valid_plotly(page):
    kinds = {
        (*figure["layout"], *(key for t in figure["data"] for key in t)): figure for figure in figures(page)
    }
    assert all(go.Figure(figure).data for figure in kinds.values())


def test_the_chart_marks_each_exceedance(page, tables):
    rows = tables["backtest_observations"].query(f"scope == 'total' and {LEAD}").sort_values("end_date")
    pnl, var, marks, actual = figures(page, section(page, "backtest"))[0]["data"]
    np.testing.assert_allclose(np.array(pnl["y"], float), rows["pnl"], atol=1)
    np.testing.assert_allclose(np.array(var["y"], float), -rows["var"], atol=1)
    np.testing.assert_allclose(np.array(actual["y"], float), rows["actual_pnl"], atol=1)
    assert marks["x"] == rows.loc[-rows["pnl"] > rows["var"], "end_date"].astype(str).tolist()
    default = table(page, "Exceedances").set_index(["Scope", "Period ended"]).loc["Total", "2024-11-13"]
    assert default["Names that lost most"].startswith("Fenwold Retail (defaulted)")


def test_the_league_table_ranks_by_loss(page, tables):
    rows = tables["backtest_summary"].query("horizon == '1D' and confidence == 0.99 and observations > 0")
    losses = rows.groupby("method")["relative_loss"].mean().sort_values()
    shown = table(page, "League table of methods")
    assert shown["Method"].tolist() == losses.index.tolist()
    assert shown["Relative loss"].map(number).tolist() == pytest.approx(losses.tolist(), abs=5e-4)


def test_histograms_weigh_their_scenarios(page, tables):
    """The first six are the total's: two horizons of `filtered`, `ewhs` and `historical`."""
    rows = tables["pnl_distributions"].query("scope == 'total' and method == 'ewhs' and horizon == '1D'")
    bars = figures(page, section(page, "distribution"))[2]["data"]
    x, mass = (np.concatenate([trace[axis] for trace in bars]) for axis in "xy")
    edge = x[x > 0].min() - bars[0]["width"] / 0.92 / 2
    assert mass.sum() == pytest.approx(1, abs=0.002)
    assert mass[x > 0].sum() == pytest.approx(rows.loc[rows["pnl"] >= edge, "probability"].sum(), abs=0.001)


def test_sums_keep_currencies_apart(page):
    books = table(page, "By book and currency").set_index(["Book", "Ccy"])
    assert books.loc["Hedges", "Bought"].to_dict() == {"EUR": "5,000,000", "USD": "30,000,000"}
    parties = table(page, "By counterparty").set_index(["Counterparty", "Ccy"])
    assert parties.loc["Aldwick Bank", "Gross notional"].to_dict() == {
        "EUR": "21,000,000",
        "USD": "62,000,000",
    }


def test_data_quality_shows_what_was_planted(page):
    coverage = table(page, "Coverage by name and date").set_index("Name")
    assert coverage.loc["Hexmoor Rail", ["First", "Days quoted"]].tolist() == ["2025-05-05", "40"]
    assert coverage.loc["Fenwold Retail", "Last"] == "2024-11-12"
    missing = coverage["Missing after the first"].map(number)
    assert missing["Gallowen Steel"] - missing["Aldwick Bank"] == 10
    assert coverage.index[coverage["Stale"] != "0"].tolist() == ["Lumetra Chemicals"]
    set_aside = table(page, "The rows that were set aside")["As written"].tolist()
    assert len(set_aside) == 6
    assert "2024-02-30,Aldwick Bank,5Y,71.30" in set_aside


def test_names_cannot_become_markup(marked_page, page):
    assert "<img src=x" not in marked_page
    assert marked_page.count("</script>") == page.count("</script>")
    assert "<b>" not in str(figures(marked_page))
    assert f"Corvane Air{pages.MARKUP}" in table(marked_page, "Positions")["Name"].tolist()


def test_a_daily_run_alone_says_what_waits_for_the_weekly(tables, page):
    daily = render(of_flow(tables, "daily"))
    assert sections(page) - sections(daily) == {
        *(
            "backtest",
            "premiums",
            "migration",
            "credit",
            "exposure",
            "bonds",
            "counterparties",
            "baskets",
            "capital",
        )
    }
    assert "The weekly flow has not run" in section(daily, "summary")


def test_a_weekly_run_alone_leads_with_creditmetrics(tables):
    page = render(of_flow(tables, "weekly"))
    assert not sections(page) & {"contributions", "stress", "valuations", "curves"}
    assert text(section(page, "summary")).startswith("Summary Total VaR, 1W 99%")
    assert "The daily flow has not run" in section(page, "summary")


def test_older_weekly_figures_are_dated(tables):
    page = render({name: tables[name] for name in ("credit_var", "input_files")}, dt.date(2025, 7, 8))
    assert "Weekly figures are as of 2025-06-27" in section(page, "credit")
    assert "more than a week old" in section(page, "summary")


def notice(flow, topic, message, cause=None, entities=None, severity="warning"):
    row = {"as_of": pd.Timestamp(DAY), "flow": flow, "topic": topic, "severity": severity}
    return row | {"message": message, "cause": cause, "entities": entities}


def test_an_unused_feature_has_no_section_and_its_notice_is_not_lost(tables):
    notices = pd.DataFrame([notice("weekly", "bond_spreads", "Too old.", severity="info")])
    page = render({"input_files": tables["input_files"], "notices": notices})
    assert sections(page) == {"summary", "quality"}
    assert "Too old." in section(page, "quality")
    assert "There is no total VaR" in section(page, "summary")


def test_a_cause_is_told_once_across_the_flows_and_another_name_is_still_told():
    rows = [
        notice("weekly", "exposure_profiles", "No profile for Acme.", "no_quotes", '["Acme"]'),
        notice("weekly", "bond_spreads", "No basis for Bolt.", "no_quotes", '["Bolt"]'),
        notice("weekly", "quotes", "A bad row."),
        notice("daily", "quotes", "A bad row."),
        notice("daily", "valuations", "No value for Acme.", "no_quotes", '["Acme"]'),
    ]
    shown = text(body(render({"notices": pd.DataFrame(rows)})))
    told = ("No value for Acme.", "No profile for Acme.", "No basis for Bolt.", "A bad row.")
    assert [shown.count(message) for message in told] == [1, 0, 1, 1]


def test_a_summary_whose_observations_are_gone_claims_no_clean_record(tables):
    backtest = section(render({"backtest_summary": tables["backtest_summary"]}), "backtest")
    assert "League table" in backtest
    assert "No loss was above" not in backtest


def test_it_tells_of_a_red_light_a_recent_exceedance_and_an_unchecked_limit(tables):
    rows = tables["backtest_observations"].query(f"scope == 'total' and {LEAD}")
    changed = {
        "backtest_summary": tables["backtest_summary"]
        .query(f"scope == 'total' and {LEAD}")
        .assign(traffic_light="red"),
        "backtest_observations": rows.assign(exceedance=rows["end_date"] == "2025-06-26", pnl=-9e6),
        "limits": tables["limits"]
        .query("name == 'Europe'")
        .assign(used=np.nan, utilisation=np.nan, status="no_quotes"),
    }
    summary = text(section(render(changed), "summary"))
    assert "1D 99% filtered VaR is red" in summary
    assert "The loss of USD 9,000,000 to 2025-06-26 was above" in summary
    assert "1 without a figure" in summary


def test_a_green_light_does_not_hide_a_failed_coverage_test(tables):
    summary = tables["backtest_summary"].query(f"scope == 'total' and {LEAD}")
    read = pages.reader(
        {"backtest_summary": summary.assign(traffic_light="green", conditional_coverage_p=0.004)}
    )
    assert "fails conditional coverage (p = 0.004)" in render_backtest_report(read, DAY, Settings())


def test_an_empty_backtest_is_no_all_clear():
    assert "No period has both" in section(
        render_backtest_report(pages.reader({}), DAY, Settings()), "summary"
    )


def test_the_backtest_report_needs_only_the_backtest(tables):
    read = pages.reader({name: rows for name, rows in tables.items() if name.startswith("backtest_")})
    page = render_backtest_report(read, DAY, Settings())
    assert re.findall(r'<section id="(\w+)"', body(page)) == ["summary", "backtest", "quality", "glossary"]
    assert "Lowest quantile loss, 1D 99%" in section(page, "summary")
    assert "Total" in table(page, "Exceedances")["Scope"].tolist()
