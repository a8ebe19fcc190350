"""`cdsrisk price`: quoted spread to upfront and back, for a table of trades."""

from pathlib import Path

import numpy as np
import pandas as pd

from cdsrisk.cli.csv_output import write_csv
from cdsrisk.cli.terminal import say
from cdsrisk.cli.trade_files import QUOTES, Trades, read_trades, refuse_rejected
from cdsrisk.errors import InputError, StoreError
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.market.rates import Rates, rates_by_currency
from cdsrisk.pricing import (
    Calendar,
    DiscountCurve,
    days_accrued,
    spread_from_upfront,
    upfront_from_spread,
)
from cdsrisk.pricing.dates import COUPON_YEAR
from cdsrisk.readers import hints_for, read_file
from cdsrisk.readers.context import Context
from cdsrisk.readers.inputs.records import maturities
from cdsrisk.schemas.inputs import RATES
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings, load_settings
from cdsrisk.settings.sources import Source

_RESULTS = (*QUOTES, "cash_settlement", "accrued", "days_accrued")
_AGREEMENT_POINTS = 0.005


def price(file: Path, rates: Path, output: Path, workspace: Path = Path()) -> None:
    """Nothing is written unless every trade can be priced."""
    if output.resolve() in (file.resolve(), rates.resolve()):
        raise InputError(f"{output} is one of the inputs. Give --output another path.")
    settings = load_settings(workspace)
    context, rates_context = _context(file, "trades", settings), _context(rates, "rates", settings)
    trades = read_trades(file, context)
    curves = _read_rates(rates, rates_context, trades, settings)
    _complete_terms(trades, curves, settings)
    _check_terms(trades)
    days = trades.rows.groupby(["trade_date", "currency"])
    priced = pd.concat(
        _price_day(rows, _discount_curve(trades, rows, curves, rates_context)) for _, rows in days
    ).sort_index()
    _check_results(trades, priced)
    _write(_table(trades, priced), output)
    for notice in (*context.notices, *rates_context.notices):
        say(notice.message, error=True)
    say(f"Priced {len(priced):,} trade{'s' * (len(priced) > 1)}: {output}")


def _context(path: Path, kind: str, settings: Settings) -> Context:
    hints = hints_for(path.as_posix(), settings.sources) or hints_for(f"{kind}/{path.name}", settings.sources)
    return Context(path.as_posix(), kind, hints or Source(files=path.name))


def _read_rates(path: Path, context: Context, trades: Trades, settings: Settings) -> dict[str, Rates]:
    reading = read_file(path, "rates", context.hints, label=context.label)
    context.notices.extend(reading.notices)
    refuse_rejected(reading.rejected, context)
    rows = reading.rows
    if rows["currency"].isna().any():
        traded = trades.rows["currency"].dropna().unique()
        currency = traded[0] if len(traded) == 1 else settings.market.currency or "USD"
        context.tell(f"Rates that name no currency were taken to be in {currency}.")
        rows = rows.assign(currency=rows["currency"].fillna(currency))
    for column in (column for column in RATES.columns if column.kind == "number"):
        values, low = rows[column.name], column.minimum or 0
        for row in rows[(values <= low) | (values > column.maximum)].itertuples():
            raise context.error(
                f"row {row.source_row} has a `{column.name}` of {values[row.Index]:g}, which is not between "
                f"{low} and {column.maximum}. Correct it, or its unit."
            )
    rows = rows.drop_duplicates([name for name in RATES.names if not name.startswith("source")])
    for row in rows[rows.duplicated(list(RATES.key))].itertuples():
        raise context.error(f"row {row.source_row} gives a second value for a date and term. Remove one.")
    return rates_by_currency(rows)


def _complete_terms(trades: Trades, curves: dict[str, Rates], settings: Settings) -> None:
    rows = trades.rows
    if any(trades.indices):
        _take_index_terms(trades)
    rows["factor"] = rows["factor"].fillna(1.0)
    if len(curves) == 1:
        rows["currency"] = rows["currency"].fillna(next(iter(curves)))
    if rows["recovery"].isna().any():
        trades.context.tell(f"Trades without a recovery take `market.recovery`, {settings.market.recovery}.")
        rows["recovery"] = rows["recovery"].fillna(settings.market.recovery)
    rows["maturity"] = maturities(rows)


def _take_index_terms(trades: Trades) -> None:
    """Fill in what an index's name implies. A generic name means the series that is on the run."""
    rows, known = trades.rows, {}
    for row, index in zip(rows.itertuples(), trades.indices, strict=True):
        if index is not None:
            family = index.family
            series = index.series or family.on_the_run(row.trade_date.date())
            years = tenor_years(row.tenor if pd.notna(row.tenor) else index.tenor or "5Y")
            maturity = pd.Timestamp(family.maturity(series, int(years))) if years.is_integer() else pd.NaT
            known[row.Index] = (family.currency, float(family.coupon_bp), family.recovery, maturity)
    terms = pd.DataFrame.from_dict(known, "index", columns=["currency", "coupon_bp", "recovery", "maturity"])
    for name, values in terms.items():
        rows[name] = rows[name].fillna(values)
    if rows["factor"][terms.index].isna().any():
        trades.context.tell(
            "Index trades without a `factor` take 1, which is right only if no member has defaulted."
        )


def _check_terms(trades: Trades) -> None:
    rows = trades.rows
    quote = next(name for name in QUOTES if name in trades.records.columns)
    for faulty, name, rule in (
        (rows["currency"].isna(), "currency", "the rates are in several currencies. Name the trade's."),
        (~(rows["maturity"] > rows["trade_date"]), "maturity", "give a maturity after the trade date."),
        (rows["effective_date"] >= rows["maturity"], "effective_date", "give a date before the maturity."),
        (~(rows["coupon_bp"] >= 0), "coupon_bp", "give a coupon of at least 0."),
        (~rows["factor"].between(0, 1, "right"), "factor", "give a fraction above 0 and up to 1."),
        (rows["notional"] <= 0, "notional", "give a positive notional. Results are the buyer's."),
        (~rows["recovery"].between(0, 1, "left"), "recovery", "give a fraction from 0 to below 1."),
        (rows["spread_bp"] <= 0, "spread_bp", "give a positive spread."),
        (rows[list(QUOTES)].isna().all(axis=1), quote, "give a spread, an upfront or a clean price."),
    ):
        trades.refuse(faulty, name, rule)


def _discount_curve(
    trades: Trades, rows: pd.DataFrame, curves: dict[str, Rates], context: Context
) -> DiscountCurve:
    day, currency = np.datetime64(rows["trade_date"].iloc[0], "D"), rows["currency"].iloc[0]
    date = curves[currency].latest_date(day) if currency in curves else None
    if date is None:
        rule = f"{context.label} has no {currency} rates on or before {day}. Add them."
        trades.refuse(
            trades.rows.index.isin(rows.index), "trade_date" if currency in curves else "currency", rule
        )
    elif date < day:
        context.warn(f"There are no {currency} rates for {day}, so those of {date} were used.")
    return curves[currency].curve(date or day)


def _price_day(rows: pd.DataFrame, discount: DiscountCurve) -> pd.DataFrame:
    day, maturity, recovery = rows["trade_date"].iloc[0], rows["maturity"], rows["recovery"]
    coupon, spread = rows["coupon_bp"] * BASIS_POINT, rows["spread_bp"] * BASIS_POINT
    calendar, start = Calendar.of(rows["currency"].iloc[0]), rows["effective_date"].fillna(day)
    given = rows["upfront_points"].fillna(100 - rows["clean_price"]).where(spread.isna()) / 100
    upfront, implied = (
        convert(day, maturity, coupon, quote, recovery, discount, calendar=calendar, effective_date=start)
        for convert, quote in ((upfront_from_spread, spread), (spread_from_upfront, given))
    )
    upfront = np.where(spread.isna(), given, upfront)
    days = np.where(start > day + pd.Timedelta(days=1), 0, days_accrued(day, maturity, calendar))
    notional = rows["notional"] * rows["factor"]
    accrued = notional * coupon * days / COUPON_YEAR
    return rows.assign(
        spread_bp=np.where(spread.isna(), implied / BASIS_POINT, rows["spread_bp"]),
        upfront_points=100 * upfront,
        clean_price=100 * (1 - upfront),
        cash_settlement=notional * upfront - accrued,
        accrued=accrued,
        days_accrued=days,
    )


def _check_results(trades: Trades, priced: pd.DataFrame) -> None:
    unpriced = priced[list(QUOTES)].isna().any(axis=1)
    for name in QUOTES:
        rule = "no hazard rate gives this quote at the trade's coupon and recovery. Check it and its unit."
        trades.refuse(unpriced & trades.rows[name].notna(), name, rule)
        if (differs := (trades.rows[name] - priced[name]).abs() > _AGREEMENT_POINTS).any():
            trades.context.warn(
                f"`{name}` disagreed with a preferred quote in {differs.sum():,} of the rows, first in row "
                f"{trades.records.grid.numbers[differs.argmax()]}, and was replaced."
            )


def _table(trades: Trades, priced: pd.DataFrame) -> pd.DataFrame:
    """The file's columns, with those that were read in their plain form, and then the results."""
    table = trades.written.copy()
    while table.columns.has_duplicates:
        table.columns = table.columns.where(~table.columns.duplicated(), table.columns + "_")
    implied = ("coupon_bp", "factor") if any(trades.indices) else ()
    for name in (*trades.records.columns, "maturity", "recovery", *implied, *_RESULTS):
        table[name] = priced[name].dt.date if priced[name].dtype.kind == "M" else priced[name]
    return table


def _write(table: pd.DataFrame, output: Path) -> None:
    if output.suffix.lower() in (".xls", ".xlsx"):
        raise InputError(f"{output} would not be a workbook. Give --output a .csv or .parquet path.")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        if output.suffix.lower() == ".parquet":
            table.to_parquet(output, index=False)
        else:
            with output.open("w", encoding="utf-8", newline="") as stream:
                write_csv(table, stream)
    except OSError as error:
        raise StoreError(
            f"{output} cannot be written ({error.strerror}). Give --output another path."
        ) from None
