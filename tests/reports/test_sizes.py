"""The page at the extremes: a single day of quotes, and a large book."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.measures import credit_var as credit
from cdsrisk.measures import exposure, valuation
from cdsrisk.measures import market_var as market
from cdsrisk.measures.premiums import weekly_premiums
from cdsrisk.measures.results import combine
from cdsrisk.reports import render_report
from cdsrisk.reports.headlines import backtest_headline, quality_headline, var_headline
from cdsrisk.schemas.premiums import WEEKLY_PREMIUMS
from cdsrisk.settings import Settings
from tests.markets import history_of, random_quotes, settings_of, tidy
from tests.reports.pages import DAY, figures, reader, section, table, text


def from_quotes_alone(quotes):
    settings, as_of = settings_of(credit={"scenarios": 2000}), np.datetime64(DAY)
    history = history_of(quotes, settings)
    book = build_book(history, as_of, settings)
    measures = (valuation.valuations, market.market_var, market.stress_tests, credit.creditmetrics_var)
    measures += (credit.credit_var, exposure.exposure_profiles)
    results = combine([measure(history, book, settings) for measure in measures])
    tables = {declared.name: declared.conform(rows) for declared, rows in results.tables.items()}
    premiums = WEEKLY_PREMIUMS.conform(weekly_premiums(history, as_of))
    return tables | {"quotes": tidy("quotes", quotes), "weekly_premiums": premiums}


def test_one_day_of_quotes_gives_statuses_and_no_zero():
    read = reader(from_quotes_alone(random_quotes(days=1, end=DAY)))
    page = render_report(read, DAY, Settings())
    assert text(section(page, "summary")).startswith("Summary Total VaR, 1D 99% n/a USD Insufficient history")
    assert set(table(page, "By method")["VaR, historical"]) == {"insufficient history"}
    assert len(table(page, "Positions")) == 6
    assert var_headline(read)[["Name", "Flags"]].to_numpy().tolist() == [["Total", "insufficient_history"]]


def test_without_exchange_rates_each_currency_has_its_total():
    quotes = random_quotes(days=80, end=DAY)
    tables = from_quotes_alone(quotes.assign(currency=np.where(quotes["entity"] == "Acme", "JPY", "USD")))
    page = render_report(reader(tables), DAY, Settings())
    lead = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"
    totals = tables["var"].query(lead).set_index("currency")["var"]
    for currency in ("JPY", "USD"):
        assert f"Total VaR, 1D 99% {totals[currency]:,.0f} {currency}" in text(section(page, "summary"))
        assert f"Total ({currency})" in section(page, "distribution")


def copies(rows, count, columns):
    """So many copies of the rows, with a number after the names in each."""
    many = rows.take(np.tile(np.arange(len(rows)), count)).reset_index(drop=True)
    suffix = pd.Series(np.repeat([f" Holdings {n}" for n in range(count)], len(rows)))
    return many.assign(**{column: many[column].astype("str") + suffix for column in columns})


@pytest.fixture(scope="module")
def large_book(tables):
    """The demo's tables multiplied to 2,002 names and 10,017 positions, all flagged, at two confidences."""
    tables = {
        n: rows.query("confidence != 0.975") if "confidence" in rows else rows for n, rows in tables.items()
    }
    large = dict(tables)
    for name in ("hazard_curves", "weekly_premiums", "credit_contributions", "proxies", "issuer_risk"):
        large[name] = copies(tables[name], 154, ["entity"])
    large["capital_sensitivities"] = copies(tables["capital_sensitivities"], 154, ["risk_factor"])
    large["quotes"] = copies(tables["quotes"].drop_duplicates(["date", "entity"]), 154, ["entity"])
    for name in (
        "valuations",
        "exposure_summary",
        "exposure_profiles",
        "counterparty_risk",
        "var_contributions",
    ):
        large[name] = copies(tables[name], 477, [c for c in ("position_id", "entity") if c in tables[name]])
    by_scope = defaultdict(lambda: 1, entity=154, position=477)
    large["var"] = pd.concat(
        [
            copies(rows, by_scope[scope], ["name"] * (by_scope[scope] > 1))
            for scope, rows in tables["var"].groupby("scope")
        ],
        ignore_index=True,
    )
    pnl = tables["pnl_explain"]
    each = pnl["scope"] == "position"
    large["pnl_explain"] = pd.concat([pnl[~each], copies(pnl[each], 477, ["name"])], ignore_index=True)
    for name in ("pnl_distributions", "backtest_observations", "backtest_summary"):
        large[name] = tables[name].query("scope in ('total', 'book')")
    for name in ("var", "valuations", "hazard_curves"):
        large[name] = large[name].assign(flags="adjusted_scenarios,stale")
    return large


def test_a_large_book_stays_under_15_mb_and_admits_what_it_cuts(large_book):
    page = render_report(reader(large_book), DAY, Settings())
    assert len(page.encode()) < 15e6
    assert len(table(page, "By method")) == 2002
    assert "largest, of 10,017" in section(page, "var")
    lead = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"
    bars = figures(page, section(page, "contributions"))[0]["data"][0]
    assert bars["y"][-1].startswith("The other")
    assert sum(bars["x"]) == pytest.approx(
        large_book["var_contributions"].query(lead)["var_contribution"].sum(), rel=1e-5
    )


def test_headlines_stay_short(large_book):
    read = reader(large_book)
    assert var_headline(read)["Name"].iat[-1] == "and 1,982 more"
    assert all(len(headline(read)) <= 31 for headline in (var_headline, quality_headline, backtest_headline))
