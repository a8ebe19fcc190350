"""A date's notices, one for each cause: those that the flows stored, and what their figures show."""

import json
from collections.abc import Iterable, Iterator

import pandas as pd

from cdsrisk.reports import choices
from cdsrisk.reports.blocks import Tone
from cdsrisk.reports.cells import material_flags
from cdsrisk.reports.glossary import explanation_of
from cdsrisk.reports.published import Published, per_page
from cdsrisk.reports.sections.backtest import lead_backtests, tested
from cdsrisk.reports.sections.quality import checks
from cdsrisk.reports.wording import SIGNIFICANCE, amount, count, day, figure_name, money, words
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.notice import Notice, listed, one_for_each_cause, status_notices

BREACHED = "breached"
_GRAVE = (BREACHED, "red")
_FIRST_TOPICS = ("limits", "positions", "entities", "valuations", "backtest_summary", "var")
"""What bears on the headline comes before what bears on one row of one table."""
_MOST_OF_A_TOPIC = 50
_WEEK = pd.Timedelta(days=7)


@per_page
def day_notices(data: Published) -> list[Notice]:
    shown = [*_totals(data), *_material(data), *_backtest(data), *_checks(data), *_flows(data)]
    return _with_stored(data, shown)


def backtest_notices(data: Published) -> list[Notice]:
    untested = Notice("backtest_summary", "No period has both a forecast and a P/L for the total.", "warning")
    return _with_stored(data, [untested] if lead_backtests(data).empty else _backtest(data))


def tone(notice: Notice) -> Tone:
    return "plain" if notice.severity == "info" else "bad" if notice.cause in _GRAVE else "warn"


def _with_stored(data: Published, shown: Iterable[Notice]) -> list[Notice]:
    """The gravest first. A stored warning takes the place of what the figures show for the same cause."""
    stored = one_for_each_cause(_stored(data.read("notices")))
    told = {notice.cause for notice in stored if notice.severity == "warning"} - {""}
    material = {flag for flags in material_flags(_headline(data)) for flag in flags.split(",")} - {""}

    def rank(notice: Notice) -> tuple[int, bool, int]:
        topic = (*_FIRST_TOPICS, notice.topic).index(notice.topic)
        return ("bad", "warn", "plain").index(tone(notice)), notice.cause not in material, topic

    return sorted([*stored, *(notice for notice in shown if notice.cause not in told)], key=rank)


def _stored(rows: pd.DataFrame) -> Iterator[Notice]:
    rows = rows.sort_values(["severity", "flow"], ascending=[False, True]).drop_duplicates("message")
    rows = rows.reindex(columns=["topic", "message", "severity", "cause", "entities"]).astype(object)
    place = rows.groupby("topic").cumcount()
    for row in rows[place < _MOST_OF_A_TOPIC].fillna("").itertuples():
        entities = frozenset(json.loads(row.entities or "[]"))
        yield Notice(row.topic, row.message, row.severity, row.cause, entities)
    for topic, rest in rows[place >= _MOST_OF_A_TOPIC].groupby("topic"):
        message = f"The table `notices` has {len(rest):,} more about {words(topic)}."
        yield Notice(topic, message, rest["severity"].iat[0])


def _totals(data: Published) -> Iterator[Notice]:
    totals = choices.of_scope(data.read("var"), TOTAL)
    if totals.empty:
        yield Notice("var", "There is no total VaR for this date.", "warning")
    missing = totals[totals["var"].isna()]
    some = missing["currency"].isin(totals.dropna(subset="var")["currency"])
    labels = missing["currency"].where(~some, missing["horizon"] + " " + missing["method"])
    yield from status_notices("var", "There is no total VaR", labels, missing["status"])


def _headline(data: Published) -> pd.DataFrame:
    return choices.leading(choices.of_scope(data.read("var"), TOTAL).dropna(subset="var"))


def _material(data: Published) -> Iterator[Notice]:
    lead = _headline(data)
    names = choices.of_scope(data.read("var"), "entity").merge(lead[choices.FIGURE].drop_duplicates())
    for flag in sorted({flag for flags in material_flags(lead) for flag in flags.split(",")} - {""}):
        flagged = names.loc[names["flags"].str.contains(flag, regex=False), "name"]
        also = f", through {listed(flagged, most=3)}" if 0 < len(flagged) < len(names) else ""
        message = f"The total VaR is flagged `{flag}`{also}. {explanation_of(flag)}"
        yield Notice("var", message, "warning", flag)


def _backtest(data: Published) -> Iterator[Notice]:
    def warning(message: str, cause: str = "") -> Notice:
        return Notice("backtest_summary", message, "warning", cause)

    lead = lead_backtests(data)
    periods = tested(data, lead)
    usual_var = periods.groupby("currency")["var"].median()
    for row in lead.itertuples():
        what = f"The backtest of the total's {figure_name(row)} VaR is {row.traffic_light}"
        if row.traffic_light in ("amber", "red"):
            found = f"{count(row.exceedances, 'exceedance')} in {count(row.observations, 'period')}"
            expected = f"where {row.expected_exceedances:.1f} were expected"
            yield warning(f"{what}: {found}, {expected}.", row.traffic_light)
        elif (p := row.conditional_coverage_p) < SIGNIFICANCE:
            why = "its exceedances cluster, or their number is wrong"
            yield warning(f"{what}, but fails conditional coverage (p = {p:.3f}): {why}.")
        if pd.notna(row.worst_untested_loss) and row.worst_untested_loss > usual_var.get(row.currency, 0):
            loss = money(row.worst_untested_loss, row.currency)
            yield warning(f"{what}, but a loss of {loss} went untested, for want of a forecast.")
    others = choices.of_scope(data.read("backtest_summary"), TOTAL).drop(lead.index)
    if len(red := others[others["traffic_light"] == "red"]):
        which = listed(map(figure_name, red.itertuples()))
        yield warning(f"The total's backtest is red for {which}. Do not rely on those figures.")
    for row in periods[periods["exceedance"]].itertuples():
        if row.end_date > pd.Timestamp(data.as_of) - _WEEK:
            loss = f"The loss of {money(-row.pnl, row.currency)} to {day(row.end_date)}"
            yield warning(f"{loss} was above the total's {figure_name(row)} VaR of {amount(row.var)}.")


def _checks(data: Published) -> Iterator[Notice]:
    failed = checks(data.read("quality_checks")).query("failing_on_date > 0 and severity != 'info'")
    for row in failed.itertuples():
        message = f"`{row.check}` fails on {count(row.failing_on_date, 'row')} of this date's {row.table}"
        yield Notice("quality_checks", f"{message}: {row.description.rstrip('.')}.", "warning", row.check)


def _flows(data: Published) -> Iterator[Notice]:
    dates = data.read("input_files").groupby("flow")["as_of"].max()
    for flow, figures in (("daily", "valuation or market VaR"), ("weekly", "credit VaR or backtest")):
        if flow not in dates:
            yield Notice("runs", f"The {flow} flow has not run for this date, so there is no {figures}.")
        elif dates[flow] < pd.Timestamp(data.as_of) - _WEEK:
            message = f"The {flow} figures are more than a week old: they are as of {day(dates[flow])}."
            yield Notice("runs", message, "warning")
