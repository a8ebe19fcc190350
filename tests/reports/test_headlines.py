"""The tables for the terminal and for Prefect."""

import pandas as pd
import pytest

from cdsrisk.reports.headlines import backtest_headline, credit_headline, quality_headline, var_headline
from tests.reports.pages import reader


def test_var_has_the_total_by_every_method_then_books_and_names(tables):
    shown = var_headline(reader(tables)).set_index(["Name", "Method"])
    for row in tables["var"].query("scope == 'total'").itertuples():
        assert (
            shown.loc[("Total", row.method), f"{row.horizon} {100 * row.confidence:g}%"] == f"{row.var:,.0f}"
        )
    assert len(shown) == 6 + 4 + 13
    assert shown.loc[("Morravel Shipping", "filtered"), ["1D 99%", "Flags"]].tolist() == ["", "no_quotes"]


def test_an_older_weekly_figure_is_dated(tables):
    var = tables["var"]
    var = var.assign(as_of=var["as_of"].where(var["method"] == "creditmetrics", pd.Timestamp("2025-06-30")))
    shown = var_headline(reader(tables | {"var": var}))
    assert shown.loc[shown["Flags"].str.contains("as of 2025-06-27"), "Method"].tolist() == ["creditmetrics"]


def test_credit_has_the_copula_total_for_a_year(tables):
    rows = tables["credit_var"].query("scope == 'total' and method == 'copula' and horizon == '1Y'")
    shown = credit_headline(reader(tables))
    assert shown["Total"].tolist() == ["1Y 99%", "1Y 99.9%"]
    assert shown["VaR"].tolist() == [f"{var:,.0f}" for var in sorted(rows["var"])]


def test_quality_counts_each_file_once(tables):
    shown = quality_headline(reader(tables)).set_index(["Table", "What"])["Rows"]
    assert shown["quotes", "set aside"] == "6"
    assert shown["entities", "used"] == "12"
    assert shown["quotes", "failed weekend (info)"] == "1"


def test_backtest_counts_the_exceedances_of_the_total(tables):
    shown = backtest_headline(reader(tables)).set_index(["Total VaR", "Method"])
    rows = tables["backtest_observations"].query(
        "scope == 'total' and horizon == '1D' and confidence == 0.95"
    )
    for method, count in rows.groupby("method")["exceedance"].sum().items():
        assert shown.loc[("1D 95%", method), "Exceeded"] == str(count)


@pytest.mark.parametrize("headline", [var_headline, credit_headline, quality_headline, backtest_headline])
def test_no_tables_give_no_rows(headline):
    assert headline(reader({})).empty
