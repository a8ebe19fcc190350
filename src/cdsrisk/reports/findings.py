"""What a reader must know before trusting the totals, the gravest first."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cdsrisk.reports import choices
from cdsrisk.reports.blocks import Finding
from cdsrisk.reports.glossary import meaning_of
from cdsrisk.reports.published import Published
from cdsrisk.reports.sections.backtest import tested
from cdsrisk.reports.sections.quality import checks, input_files
from cdsrisk.reports.sections.valuations import unpriced
from cdsrisk.reports.wording import (
    SIGNIFICANCE,
    amount,
    count,
    day,
    level,
    listing,
    money,
    sums_by_currency,
    words,
)
from cdsrisk.schemas.common import TOTAL

_TONES = ("bad", "warn", "plain", "good")
_NEAR_LIMIT = 0.9
_MOST_LIMITS = 5


def day_findings(data: Published) -> list[Finding]:
    totals = choices.of_scope(data.read("var"), TOTAL)
    lead = choices.leading(totals.dropna(subset="var"))
    names = choices.of_scope(data.read("var"), "entity").merge(lead[choices.FIGURE].drop_duplicates())
    positions = unpriced(data.read("valuations"))
    found = [
        *_limits(data.read("limits")),
        *_missing_totals(totals),
        *_unpriced(positions),
        *_left_out(names[~names["name"].isin(positions["entity"])]),
        *_cautions(lead, names),
        *backtest_findings(data),
        *_flows(data),
        *input_findings(data),
    ]
    return sorted(found, key=lambda finding: _TONES.index(finding.tone))


def backtest_findings(data: Published) -> Iterator[Finding]:
    totals = choices.of_scope(data.read("backtest_summary"), TOTAL)
    lead = choices.leading(totals)
    for row in lead[lead["traffic_light"].isin(["amber", "red"])].itertuples():
        text = (
            f"The backtest of the total's {figure_name(row)} VaR is {row.traffic_light}: "
            f"{count(row.exceedances, 'exceedance')} in {count(row.observations, 'period')}, "
            f"where {row.expected_exceedances:.1f} were expected."
        )
        yield Finding("bad" if row.traffic_light == "red" else "warn", text, "backtest")
    for row in lead.query(
        f"traffic_light == 'green' and conditional_coverage_p < {SIGNIFICANCE}"
    ).itertuples():
        text = (
            f"The total's {figure_name(row)} VaR is green, but fails conditional coverage "
            f"(p = {row.conditional_coverage_p:.3f}): its exceedances cluster, or their number is wrong."
        )
        yield Finding("warn", text, "backtest")
    red = totals.drop(lead.index).query("traffic_light == 'red'")
    if len(red):
        others = listing(map(figure_name, choices.in_order(red, choices.FIGURE).itertuples()))
        yield Finding("warn", f"Red backtests of the total's other figures: {others}.", "backtest")
    periods = tested(data, lead)
    for row in periods[periods["exceedance"]].itertuples():
        if row.end_date > pd.Timestamp(data.as_of) - pd.Timedelta(days=7):
            text = (
                f"The loss of {money(-row.pnl, row.currency)} to {day(row.end_date)} was above "
                f"the total's {figure_name(row)} VaR of {amount(row.var)}."
            )
            yield Finding("warn", text, "backtest")


def input_findings(data: Published) -> Iterator[Finding]:
    if set_aside := len(data.read("quarantine")):
        used = input_files(data.read("input_files"))["accepted_rows"].sum()
        text = f"{count(set_aside, 'input row')} set aside" + f", and {used:,} used" * bool(used)
        yield Finding("plain", f"{text}.", "quality")
    failed = checks(data.read("quality_checks")).query("failing_on_date > 0 and severity != 'info'")
    if len(failed):
        which = listing(f"{words(r.check)} ({r.failing_on_date:,} in {r.table})" for r in failed.itertuples())
        yield Finding("warn", f"Checks that fail on this date's rows: {which}.", "quality")
    warnings = data.notices.query("severity == 'warning'")
    if len(warnings):
        topics = listing(map(words, warnings["topic"]))
        yield Finding("warn", f"{count(len(warnings), 'warning')} about {topics}.", "quality")


def figure_name(row: Any) -> str:
    return f"{row.horizon} {level(row.confidence)} {words(row.method)}"


def measure_name(measure: str) -> str:
    return {"var": "VaR", "es": "ES"}[measure]


def _limits(limits: pd.DataFrame) -> Iterator[Finding]:
    doubtful = limits[~(limits["utilisation"] < _NEAR_LIMIT)].sort_values("utilisation", ascending=False)
    for row in doubtful.head(_MOST_LIMITS).itertuples():
        who = "The total" if row.scope == TOTAL else f"Book {row.name}"
        limit = (
            f"its {figure_name(row)} {measure_name(row.measure)} limit of {money(row.limit, row.currency)}"
        )
        if pd.isna(row.used):
            yield Finding("warn", f"{who} has no figure to hold against {limit}: {words(row.status)}.")
        elif row.breached:
            yield Finding("bad", f"{who} is over {limit}, at {amount(row.used)}.")
        else:
            yield Finding("warn", f"{who} uses {row.utilisation:.0%} of {limit}.")
    if len(rest := doubtful.iloc[_MOST_LIMITS:]):
        text = f"{count(len(rest), 'more limit')}: breached, nearly used or without a figure."
        yield Finding("bad" if rest["breached"].any() else "warn", text)


def _missing_totals(totals: pd.DataFrame) -> Iterator[Finding]:
    if totals.empty:
        yield Finding("bad", "There is no total VaR for this date.", "var")
    present = set(totals.dropna(subset="var")["currency"])
    for status, rows in choices.in_order(totals[totals["var"].isna()], choices.FIGURE).groupby("status"):
        if absent := sorted(set(rows["currency"]) - present):
            yield Finding("bad", f"There is no total VaR in {listing(absent)}. {meaning_of(status)}", "var")
        if len(some := rows[rows["currency"].isin(present)]):
            which = listing(f"{row.horizon} {words(row.method)}" for row in some.itertuples())
            yield Finding("warn", f"There is no total by {which}. {meaning_of(status)}", "var")
    if totals["currency"].nunique() > 1:
        yield Finding("plain", "Without exchange rates for all of them, each currency has its own total.")


def _unpriced(positions: pd.DataFrame) -> Iterator[Finding]:
    for status, rows in positions.groupby("status"):
        text = (
            f"Not priced, and in no VaR: {count(len(rows), 'position')} of "
            f"{sums_by_currency(rows, 'notional')} on {listing(rows['entity'])} ({words(status)})."
        )
        yield Finding("warn", text, "valuations")


def _left_out(names: pd.DataFrame) -> Iterator[Finding]:
    for status, rows in names[names["var"].isna()].groupby("status"):
        notional = sums_by_currency(rows, "excluded_notional")
        text = f"The total leaves out {notional} on {listing(rows['name'])} ({words(status)})."
        yield Finding("warn", text, "var")


def _cautions(totals: pd.DataFrame, names: pd.DataFrame) -> Iterator[Finding]:
    for flag in sorted({flag for row in totals["flags"] for flag in row.split(",")} - {"", "incomplete"}):
        flagged = choices.largest(names[names["flags"].str.contains(flag, regex=False)], "var")
        also = f", as for {listing(flagged['name'], most=3)}" if len(flagged) else ""
        yield Finding("warn", f"The total VaR is flagged `{flag}`{also}. {meaning_of(flag)}", "var")


def _flows(data: Published) -> Iterator[Finding]:
    for flow, figures in (("daily", "valuations or market VaR"), ("weekly", "credit VaR or backtest")):
        if not data.has_run(flow):
            yield Finding("plain", f"The {flow} flow has not run for this date, so there is no {figures}.")
    last = data.read("input_files").query("flow == 'weekly'")["as_of"].max()
    if last < pd.Timestamp(data.as_of) - pd.Timedelta(days=7):
        yield Finding("warn", f"The weekly figures are more than a week old: they are as of {day(last)}.")
