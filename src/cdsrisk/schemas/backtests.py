"""Out-of-sample forecasts beside what happened, and the tests of them."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    ENTITY,
    EXCLUDED_NOTIONAL,
    FLAGS,
    HORIZON,
    METHOD,
    NAME,
    SCOPE,
)
from cdsrisk.schemas.table import Column, Table

SPANS = ("rolling", "range")
TRAFFIC_LIGHTS = ("green", "amber", "red")

_SERIES = (SCOPE, NAME, CURRENCY, METHOD, HORIZON)
_SERIES_KEY = tuple(column.name for column in _SERIES)
_PERIOD = (
    Column("forecast_date", "date", "The day at whose close the forecast was made."),
    Column("end_date", "date", "The day at whose close the period ended."),
)


def _p_value(name: str, description: str) -> Column:
    return Column(name, "number", f"p-value: {description}", optional=True, minimum=0, maximum=1)


BACKTEST_OBSERVATIONS = Table(
    "backtest_observations",
    "Each period's forecast and its hypothetical P/L. Only rows whose `status` is `ok` are tested.",
    (
        *_SERIES,
        CONFIDENCE,
        *_PERIOD,
        Column("var", "number", "The VaR of the forecast date.", optional=True),
        Column("es", "number", "The ES of the forecast date.", optional=True),
        Column(
            "pnl",
            "number",
            "The forecast date's positions at the period's closing spreads, with any default paid out.",
            optional=True,
        ),
        Column("exceedance", "boolean", "Whether the loss was above `var`.", optional=True),
        Column("excess_loss", "number", "Of an exceedance: the loss less `var`.", optional=True, minimum=0),
        EXCLUDED_NOTIONAL,
        Column("status", "text", "`ok`; `no_close` or `holiday` without a P/L; or why there is no forecast."),
        FLAGS,
        Column("excluded_pnl", "number", "Of priced positions that the forecast leaves out.", optional=True),
        Column(
            "actual_pnl",
            "number",
            "What was really made, with carry and trading, as in `pnl_explain`. It is not tested.",
            optional=True,
        ),
    ),
    key=(*_SERIES_KEY, "confidence", "forecast_date"),
    ordered=(("var", "es"),),
)

BACKTEST_DRIVERS = Table(
    "backtest_drivers",
    "The five names that lost most in each period in which a book or the total exceeded a VaR.",
    (
        *_SERIES,
        *_PERIOD,
        Column("rank", "integer", "1 for the largest loss.", minimum=1),
        ENTITY,
        Column("pnl", "number", "The name's P/L in that book or total."),
        Column("share", "number", "Of the net loss; above 1 where other names gained.", optional=True),
        Column("defaulted", "boolean", "Whether the name defaulted in the period."),
    ),
    key=(*_SERIES_KEY, "forecast_date", "rank"),
)

BACKTEST_SUMMARY = Table(
    "backtest_summary",
    "The tests of each series of forecasts. A small p-value is evidence against the method.",
    (
        AS_OF,
        Column("span", "text", "`rolling` from a weekly run; `range` from a backtest.", allowed=SPANS),
        *_SERIES,
        CONFIDENCE,
        Column("first_date", "date", "The forecast date of the first period."),
        Column("last_date", "date", "The end date of the last period."),
        Column("observations", "integer", "Periods with a forecast and a P/L.", minimum=0),
        Column("missing", "integer", "Periods without a forecast or a close, holidays aside.", minimum=0),
        Column("exceedances", "integer", "Periods whose loss was above the VaR.", minimum=0),
        Column("expected_exceedances", "number", "Observations times one less the confidence.", minimum=0),
        Column("exceedance_rate", "number", "As a fraction.", optional=True, minimum=0, maximum=1),
        _p_value("binomial_p", "the count of exceedances is right (exact, two-sided)."),
        _p_value("kupiec_p", "the rate of exceedances is right (likelihood ratio)."),
        _p_value("first_failure_p", "the wait for the first exceedance fits the confidence."),
        _p_value("independence_p", "an exceedance does not make the next one likelier (Christoffersen)."),
        _p_value("conditional_coverage_p", "the rate is right and exceedances are independent."),
        _p_value("duration_p", "the waits between exceedances have no memory (Weibull)."),
        _p_value("dynamic_quantile_p", "neither past exceedances nor the VaR predict an exceedance."),
        Column("traffic_light", "text", "The Basel zone.", optional=True, allowed=TRAFFIC_LIGHTS),
        Column("amber_from", "integer", "The fewest exceedances that are amber.", optional=True, minimum=1),
        Column("red_from", "integer", "The fewest exceedances that are red.", optional=True, minimum=1),
        Column("acerbi_szekely_z", "number", "Z2: 0 if ES is right, negative if too low.", optional=True),
        _p_value("acerbi_szekely_p", "ES is not too low, by the number and size of exceedances."),
        _p_value("mcneil_frey_p", "ES is not too low, by the size of exceedances alone."),
        Column("quantile_loss", "number", "Mean pinball loss; lower is better.", optional=True, minimum=0),
        Column(
            "relative_loss",
            "number",
            "Quantile loss over that of `historical`, on the periods that both forecast.",
            optional=True,
            minimum=0,
        ),
        Column("status", "text", "`ok`, or `no_observations`."),
        Column("untested", "text", "Each test that had too little data, and what it needs; empty if none."),
        Column(
            "incomplete_periods",
            "integer",
            "Tested periods whose forecast left out a position.",
            optional=True,
            minimum=0,
        ),
        Column("excluded_notional", "number", "The most that a forecast left out.", optional=True, minimum=0),
        Column(
            "untested_pnl",
            "number",
            "The P/L that no test saw: of periods without a forecast, and of priced positions left out.",
            optional=True,
        ),
        Column(
            "worst_untested_loss", "number", "The largest such loss in one period.", optional=True, minimum=0
        ),
        Column("flags", "text", "Every flag of a tested period.", optional=True),
    ),
    key=("as_of", "span", *_SERIES_KEY, "confidence"),
)

TABLES = (BACKTEST_OBSERVATIONS, BACKTEST_DRIVERS, BACKTEST_SUMMARY)
