"""Writes the sample inputs. Every company and figure in them is made up.

python data/generate.py [FOLDER]
"""

import io
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 7
DAYS = pd.bdate_range("2022-07-01", "2025-06-27")
FRIDAYS = DAYS[DAYS.day_of_week == 4]
YEARS = np.array([1, 3, 5, 7, 10])
RATE_YEARS = np.array([1, 2, 3, 5, 7, 10])
RECOVERY = 0.4
HOLIDAYS = {"USD": ("01-01", "07-04", "12-25"), "EUR": ("01-01", "05-01", "12-25")}
RATING_SPREADS_BP = {"AAA": 22, "AA": 36, "A": 62, "BBB": 115, "BB": 250, "B": 480, "CCC": 1150}
SELL_OFF = pd.Timestamp("2025-03-10")
DEFAULT_DAY, AUCTION_DAY = pd.Timestamp("2024-11-13"), pd.Timestamp("2024-12-11")
FINAL_PRICE = 31.5


class Company(NamedTuple):
    name: str
    ticker: str
    sector: str
    currency: str
    spread_bp: float
    """The 5Y level to which the spread reverts, before any change of rating."""
    rating: str | None
    first_quote: str = "2022-07-01"


COMPANIES = (
    Company("Aldwick Bank", "ALDW", "Financials", "USD", 68, "A"),
    Company("Brennor Energy", "BREN", "Energy", "USD", 120, "BBB"),
    Company("Corvane Air", "CORV", "Industrials", "USD", 290, "BB"),
    Company("Dunmarrow Foods", "DUNM", "Consumer", "USD", 34, "AA"),
    Company("Elvaro Motors", "ELVA", "Consumer", "USD", 135, "BBB-"),
    Company("Fenwold Retail", "FENW", "Consumer", "USD", 520, "B"),
    Company("Gallowen Steel", "GALL", "Industrials", "USD", 430, "B+"),
    Company("Hexmoor Rail", "HEXM", "Industrials", "USD", 105, "BBB", first_quote="2025-05-05"),
    Company("Isenthal Bank", "ISEN", "Financials", "EUR", 82, "A-"),
    Company("Jorvane Power", "JORV", "Energy", "EUR", 56, "A"),
    Company("Kelvara Telecom", "KELV", "Telecoms", "EUR", 98, "BBB+"),
    Company("Lumetra Chemicals", "LUME", "Industrials", "EUR", 205, None),
)
DEFAULTER = "Fenwold Retail"
# Entity, date, new rating, and the factor by which the spread moves in the weeks around the action.
RATING_ACTIONS = (
    ("Fenwold Retail", "2023-11-08", "B-", 1.5),
    ("Brennor Energy", "2023-12-05", "BBB+", 0.8),
    ("Elvaro Motors", "2024-04-17", "BB+", 1.55),
    ("Fenwold Retail", "2024-06-19", "CCC+", 1.9),
    ("Fenwold Retail", "2024-10-09", "CCC-", 1.7),
    ("Kelvara Telecom", "2025-01-22", "BBB", 1.25),
    ("Corvane Air", "2025-04-09", "BB-", 1.3),
)

INDEX, INDEX_START, INDEX_MATURITY, INDEX_COUPON_BP = "Sample US 1", "2022-09-20", "2027-12-20", 100
MEMBERS = tuple(c.name for c in COMPANIES if c.currency == "USD" and c.first_quote <= INDEX_START)
OPTION_DAYS = DAYS[-260:]
"""Volatilities and correlations are quoted for the last year."""

# The ledger from which the snapshots of the book are made.
TRADES = """\
position_id,entity,side,notional,coupon_bp,maturity,trade_date,close_date,book,currency,counterparty
IG-01,Aldwick Bank,sell,20000000,100,2027-06-20,2022-07-01,,Investment grade,USD,Isenthal Bank
IG-02,Brennor Energy,sell,15000000,100,2029-06-20,2022-07-01,,Investment grade,USD,Aldwick Bank
IG-03,Dunmarrow Foods,sell,25000000,100,2029-06-20,2022-07-01,,Investment grade,USD,Aldwick Bank
IG-04,Elvaro Motors,sell,10000000,100,2027-06-20,2022-07-01,,Investment grade,USD,Isenthal Bank
IG-05,Aldwick Bank,sell,10000000,100,2029-12-20,2024-10-08,,Investment grade,USD,Isenthal Bank
IG-06,Hexmoor Rail,sell,5000000,100,2030-06-20,2025-05-12,,Investment grade,USD,Aldwick Bank
IG-07,Dunmarrow Foods,sell,10000000,100,2024-06-20,2022-07-01,2024-06-21,Investment grade,USD,Aldwick Bank
HY-01,Corvane Air,sell,8000000,500,2027-06-20,2022-07-01,,High yield,USD,Aldwick Bank
HY-02,Fenwold Retail,sell,2000000,500,2027-06-20,2022-07-01,2024-12-18,High yield,USD,Isenthal Bank
HY-03,Gallowen Steel,sell,6000000,500,2028-06-20,2023-04-04,,High yield,USD,Aldwick Bank
HY-04,Corvane Air,sell,4000000,500,2030-06-20,2025-06-27,,High yield,USD,Isenthal Bank
HY-05,Morravel Shipping,sell,1000000,500,2028-06-20,2025-06-24,,High yield,USD,
EU-01,Isenthal Bank,sell,15000000,100,2029-06-20,2022-07-01,,Europe,EUR,Aldwick Bank
EU-02,Jorvane Power,sell,20000000,100,2029-06-20,2022-07-01,,Europe,EUR,Isenthal Bank
EU-03,Kelvara Telecom,sell,12000000,100,2028-12-20,2023-10-03,,Europe,EUR,Isenthal Bank
EU-04,Lumetra Chemicals,sell,6000000,100,2027-06-20,2022-07-01,,Europe,EUR,Aldwick Bank
HE-01,Elvaro Motors,buy,6000000,100,2029-06-20,2024-04-22,,Hedges,USD,Aldwick Bank
HE-02,Brennor Energy,buy,8000000,100,2027-06-20,2022-07-01,,Hedges,USD,Isenthal Bank
HE-03,Gallowen Steel,buy,2000000,500,2029-12-20,2024-11-18,,Hedges,USD,Aldwick Bank
HE-04,Kelvara Telecom,buy,5000000,100,2029-12-20,2025-01-27,,Hedges,EUR,Isenthal Bank
HE-05,Sample US 1,buy,14000000,100,2027-12-20,2024-10-01,,Hedges,USD,
OP-01,Sample US 1,buy,10000000,100,2027-12-20,2025-06-10,,Hedges,USD,
TR-01,Sample US 1,sell,2000000,100,2027-12-20,2025-06-17,,High yield,USD,
"""
FURTHER_TERMS = {
    "HY-04": {"upfront_points": "-2.6"},
    "OP-01": {"option_type": "payer", "strike": "200", "expiry": "2025-09-17"},
    "TR-01": {"attachment": "0.15", "detachment": "0.35"},
}
LAST_DAYS_CUT = ("IG-03", "20000000")

BASKETS = """\
basket_id,entity,nth,tenor,side,notional,coupon_bp,currency,counterparty
US first to default,Brennor Energy,1,5Y,buy,10000000,500,USD,Aldwick Bank
US first to default,Corvane Air,1,5Y,buy,10000000,500,USD,Aldwick Bank
US first to default,Dunmarrow Foods,1,5Y,buy,10000000,500,USD,Aldwick Bank
US first to default,Elvaro Motors,1,5Y,buy,10000000,500,USD,Aldwick Bank
Europe second to default,Jorvane Power,2,5Y,sell,5000000,100,EUR,
Europe second to default,Kelvara Telecom,2,5Y,sell,5000000,100,EUR,
Europe second to default,Lumetra Chemicals,2,5Y,sell,5000000,100,EUR,
"""

# Entity, coupon, and the spread of its bonds over its CDS in basis points.
ISSUERS = (("Aldwick Bank", 0.045, 12), ("Brennor Energy", 0.05, 20), ("Corvane Air", 0.075, -15))
BOND_MATURITIES = ("2026-09-15", "2028-03-15", "2030-09-15", "2032-03-15")
RICH_BOND = ("Brennor Energy", "2031-06-15")
"""Priced as if nearly free of risk, which its issuer's shorter bonds rule out."""

# Rows of the American file to spoil: an unreadable cell, a vendor's zero and a lost sign.
BAD_CELLS = {
    ("2023-02-14", "Brennor Energy", "3Y"): "9O.15",
    ("2024-08-06", "Corvane Air", "10Y"): "0",
    ("2025-03-19", "Gallowen Steel", "1Y"): "-212.4",
}
BAD_ROWS = "2024-02-30,Aldwick Bank,5Y,71.30\n2025-05-17,Dunmarrow Foods,5Y,35.10\n"


def clustered_shocks(random: np.random.RandomState) -> np.ndarray:
    """A GARCH(1,1) series of about unit variance, with Student-t shocks and a little autocorrelation."""
    draws = random.standard_t(5, len(DAYS)) * np.sqrt(3 / 5)
    shocks, variance, last = np.empty(len(DAYS)), 1.0, 0.0
    for day, draw in enumerate(draws):
        surprise = np.sqrt(variance) * draw
        shocks[day] = last = 0.12 * last + surprise
        variance = 0.04 + 0.15 * surprise**2 + 0.81 * variance
    return shocks


def reverting(shocks: np.ndarray, speed: float) -> np.ndarray:
    path = shocks.copy()
    for day in range(1, len(path)):
        path[day] += (1 - speed) * path[day - 1]
    return path


def five_year_spreads(random: np.random.RandomState) -> dict[str, np.ndarray]:
    market = clustered_shocks(random)
    sell_off = DAYS.get_loc(SELL_OFF)
    market[sell_off : sell_off + 8] += [2.5, 5, 3, -2, 4, 2, -1.5, 1.5]
    sectors = {sector: clustered_shocks(random) for sector in sorted({c.sector for c in COMPANIES})}
    spreads = {}
    for company in COMPANIES:
        shocks = 0.65 * market + 0.3 * sectors[company.sector] + 0.7 * clustered_shocks(random)
        level = reverting(0.021 * shocks, speed=0.012)
        for entity, date, _, factor in RATING_ACTIONS:
            if entity == company.name:
                # The market prices most of an action in the month before it, and the rest on the day.
                days = np.arange(len(DAYS)) - DAYS.get_loc(date)
                level += np.log(factor) * (0.7 * np.clip(1 + days / 25, 0, 1) + 0.3 * (days >= 0))
        spreads[company.name] = company.spread_bp * np.exp(level)
    return spreads


def years_left() -> np.ndarray:
    """By day and tenor. A contract shortens day by day, until the next is quoted on 20 March or September."""
    rolls = pd.DatetimeIndex([f"{year}-{month}-20" for year in range(2022, 2026) for month in ("03", "09")])
    last = rolls[rolls.searchsorted(DAYS, side="right") - 1]
    days = [(last + pd.DateOffset(years=int(years), months=3) - DAYS).days for years in YEARS]
    return np.column_stack(days) / 365


def term_structure(
    five_year_bp: np.ndarray, years: np.ndarray, twist: np.ndarray | float = 0.0
) -> np.ndarray:
    """Spreads by day and years left: steep for tight names, flat near 1,000 bp and inverted beyond."""
    slope = np.clip(0.19 * np.log(1000 / five_year_bp), -0.15, 0.5) + twist
    return five_year_bp[:, None] * np.exp(slope[:, None] * 1.9 * (np.exp(-5 / 3.5) - np.exp(-years / 3.5)))


def spread_curves(random: np.random.RandomState) -> dict[str, np.ndarray]:
    curves = {
        name: term_structure(
            spread, years_left(), reverting(0.006 * random.standard_normal(len(DAYS)), speed=0.03)
        )
        for name, spread in five_year_spreads(random).items()
    }
    frozen = DAYS.get_loc("2024-08-05")
    curves["Lumetra Chemicals"][frozen : frozen + 12] = curves["Lumetra Chemicals"][frozen]
    return curves


def quoted_days(company: Company) -> np.ndarray:
    quoted = (company.first_quote <= DAYS) & ~DAYS.strftime("%m-%d").isin(HOLIDAYS[company.currency])
    if company.name == DEFAULTER:
        quoted &= DAYS < DEFAULT_DAY
    if company.name == "Gallowen Steel":
        quoted &= (DAYS < "2024-07-15") | (DAYS > "2024-07-26")
    return quoted


def quotes(curves: dict[str, np.ndarray], currency: str) -> pd.DataFrame:
    """The European file spells its names as tickers, which the entities file lists as aliases."""
    frames = []
    for company in (c for c in COMPANIES if c.currency == currency):
        quoted = quoted_days(company)
        columns = {
            "date": np.repeat(DAYS[quoted].strftime("%Y-%m-%d"), len(YEARS)),
            "entity": company.name if currency == "USD" else company.ticker,
            "tenor": np.tile([f"{years}Y" for years in YEARS], quoted.sum()),
            "spread_bp": [f"{spread:.2f}" for spread in curves[company.name][quoted].ravel()],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames).sort_values("date", kind="stable")


def spoiled(frame: pd.DataFrame) -> str:
    frame = frame.set_index(["date", "entity", "tenor"])
    frame.loc[list(BAD_CELLS), "spread_bp"] = list(BAD_CELLS.values())
    rows = frame.reset_index()
    repeat = rows[rows["date"] == "2025-01-15"].head(1)
    return csv(pd.concat([rows, repeat])) + BAD_ROWS


def ratings() -> pd.DataFrame:
    rows = [("2022-01-03", c.name, c.rating) for c in COMPANIES if c.rating]
    rows += [(date, entity, rating) for entity, date, rating, _ in RATING_ACTIONS]
    rows.append((f"{DEFAULT_DAY:%Y-%m-%d}", DEFAULTER, "D"))
    return pd.DataFrame(sorted(rows), columns=["date", "entity", "rating"])


def credit_events() -> pd.DataFrame:
    row = (DEFAULTER, DEFAULT_DAY, AUCTION_DAY, FINAL_PRICE)
    return pd.DataFrame([row], columns=["entity", "event_date", "auction_date", "final_price"])


def entities() -> pd.DataFrame:
    regions = {"USD": "North America", "EUR": "Europe"}
    rows = [(c.name, c.ticker, c.sector, regions[c.currency], RECOVERY) for c in COMPANIES]
    return pd.DataFrame(rows, columns=["entity", "aliases", "sector", "region", "recovery"])


def snapshots() -> dict[str, str]:
    """The whole book on each day that it changed. The last two days come as daily extracts."""
    trades = pd.read_csv(io.StringIO(TRADES), dtype=str)
    trades = trades.join(pd.DataFrame.from_dict(FURTHER_TERMS, orient="index"), on="position_id")
    opened, closed = trades["trade_date"], trades.pop("close_date")
    yesterday, today = DAYS[-2:].strftime("%Y-%m-%d")

    def book(day: str) -> pd.DataFrame:
        held = trades[(opened <= day) & ~(closed <= day)].assign(as_of=day)
        if day == today:
            held.loc[held["position_id"] == LAST_DAYS_CUT[0], "notional"] = LAST_DAYS_CUT[1]
        return held

    earlier = sorted({*opened, *closed.dropna()} - {yesterday, today})
    books = {"earlier": pd.concat(map(book, earlier)), yesterday: book(yesterday), today: book(today)}
    return {f"positions/generated-{name}.csv": csv(rows) for name, rows in books.items()}


def flat_upfront(spread_bp: np.ndarray, years: np.ndarray) -> np.ndarray:
    """At the index's coupon, with a flat hazard rate and continuous premiums."""
    spread, coupon = (bp / 1e4 * 365 / 360 for bp in (spread_bp, INDEX_COUPON_BP))
    decay = 0.039 + spread / (1 - RECOVERY)
    return (spread - coupon) * -np.expm1(-decay * years) / decay


def index_spreads(curves: dict[str, np.ndarray], random: np.random.RandomState) -> pd.Series:
    """The spread that the members' mean upfront implies, with a skew that wanders around zero.

    A defaulted member is worth its payout up to its auction, and then leaves the index.
    """
    years, tenors = (pd.Timestamp(INDEX_MATURITY) - DAYS).days.to_numpy() / 365, years_left()
    skew = np.exp(reverting(0.005 * random.standard_normal(len(DAYS)), speed=0.05))
    upfronts = pd.DataFrame(index=DAYS)
    for name in MEMBERS:
        upfronts[name] = flat_upfront(
            skew * np.array(list(map(np.interp, years, tenors, curves[name]))), years
        )
    upfronts.loc[DEFAULT_DAY:, DEFAULTER] = 1 - RECOVERY
    upfronts.loc[AUCTION_DAY:, DEFAULTER] = np.nan
    upfronts.loc[AUCTION_DAY, DEFAULTER] = 1 - FINAL_PRICE / 100
    grid = np.arange(1.0, 3000)
    intrinsic = [
        np.interp(u, flat_upfront(grid, t), grid) for u, t in zip(upfronts.mean(axis=1), years, strict=True)
    ]
    return pd.Series(intrinsic, DAYS)[quoted_days(COMPANIES[0])][INDEX_START:]


def index_quotes(spreads: pd.Series) -> pd.DataFrame:
    columns = {"date": spreads.index, "entity": INDEX, "tenor": "5Y", "spread_bp": spreads.round(2)}
    return pd.DataFrame(columns)


def members() -> pd.DataFrame:
    columns = {"index": INDEX, "entity": MEMBERS, "coupon_bp": INDEX_COUPON_BP, "maturity": INDEX_MATURITY}
    return pd.DataFrame(columns)


def volatilities(random: np.random.RandomState) -> pd.DataFrame:
    """For the next two quarterly expiries. A higher strike has a higher volatility."""
    expiries = pd.date_range("2024-09-01", "2025-12-31", freq="WOM-3WED")[::3]
    level = 0.42 * np.exp(reverting(0.025 * random.standard_normal(len(OPTION_DAYS)), speed=0.03))
    rows = [
        (day, INDEX, expiry, strike, round(volatility * (strike / 200) ** 0.3, 4))
        for day, volatility in zip(OPTION_DAYS, level, strict=True)
        for expiry in expiries[expiries > day][:2]
        for strike in (125, 200, 300)
    ]
    return pd.DataFrame(rows, columns=["date", "index", "expiry", "strike", "volatility"]).assign(
        kind="spread"
    )


def base_correlations(random: np.random.RandomState) -> pd.DataFrame:
    moves = reverting(0.004 * random.standard_normal(len(OPTION_DAYS)), speed=0.02)
    rows = [
        (day, INDEX, detachment, round(correlation + move, 4))
        for day, move in zip(OPTION_DAYS, moves, strict=True)
        for detachment, correlation in ((0.15, 0.35), (0.35, 0.45))
    ]
    return pd.DataFrame(rows, columns=["date", "index", "detachment", "correlation"])


def zero_rates(random: np.random.RandomState) -> dict[str, np.ndarray]:
    """Continuous rates by day and tenor."""
    common = reverting(0.00036 * random.standard_normal(len(DAYS)), speed=0.008)
    rates = {}
    for currency, level in (("USD", 0.039), ("EUR", 0.024)):
        own = reverting(0.00022 * random.standard_normal(len(DAYS)), speed=0.008)
        rates[currency] = (level + common + own)[:, None] + 0.002 * np.log(RATE_YEARS / 3)
    return rates


def rates_table(rates: dict[str, np.ndarray]) -> pd.DataFrame:
    rows = [
        (f"{day:%Y-%m-%d}", currency, f"{years}Y", round(rate, 5))
        for row, day in enumerate(DAYS)
        for currency, curve in rates.items()
        for years, rate in zip(RATE_YEARS, curve[row], strict=True)
    ]
    return pd.DataFrame(rows, columns=["date", "currency", "tenor", "zero_rate"])


def fx(random: np.random.RandomState) -> pd.DataFrame:
    rate = 1.09 * np.exp(reverting(0.004 * random.standard_normal(len(DAYS)), speed=0.01))
    return pd.DataFrame({"date": DAYS.strftime("%Y-%m-%d"), "currency": "EUR", "rate": rate.round(4)})


def rating_spreads() -> pd.DataFrame:
    curves = term_structure(np.array(list(RATING_SPREADS_BP.values()), dtype=float), YEARS)
    rows = [
        (rating, f"{years}Y", round(spread, 1))
        for rating, curve in zip(RATING_SPREADS_BP, curves, strict=True)
        for years, spread in zip(YEARS, curve, strict=True)
    ]
    return pd.DataFrame(rows, columns=["rating", "tenor", "spread_bp"])


def clean_price(day: pd.Timestamp, maturity: str, coupon: float, rates: np.ndarray, bp: np.ndarray) -> float:
    """Semiannual cash flows discounted at the zero rate plus the spread for the bond's life."""
    dates = pd.DatetimeIndex([pd.Timestamp(maturity) - pd.DateOffset(months=6 * n) for n in range(24)])
    ahead, last = dates[dates > day], dates[dates <= day][0]
    times = (ahead - day).days.to_numpy() / 365
    spread = np.interp(times[0], YEARS, bp) / 1e4
    factors = np.exp(-(np.interp(times, RATE_YEARS, rates) + spread) * times)
    accrued = coupon / 2 * (day - last) / (ahead[-1] - last)
    return 100 * (factors[0] + coupon / 2 * factors.sum() - accrued)


def bonds(curves: dict[str, np.ndarray], rates: np.ndarray) -> pd.DataFrame:
    rows = []
    for friday in FRIDAYS[-8:]:
        for entity, coupon, basis_bp in ISSUERS:
            spreads = curves[entity][DAYS.get_loc(friday)] + basis_bp
            maturities = dict.fromkeys(BOND_MATURITIES, spreads)
            if entity == RICH_BOND[0]:
                maturities[RICH_BOND[1]] = np.full(len(YEARS), 10.0)
            for maturity, bp in maturities.items():
                price = clean_price(friday, maturity, coupon, rates[DAYS.get_loc(friday)], bp)
                bond_id = f"{entity.split()[0]} {maturity[:4]}"
                rows.append((f"{friday:%Y-%m-%d}", entity, bond_id, maturity, coupon, round(price, 3)))
    return pd.DataFrame(rows, columns=["date", "entity", "bond_id", "maturity", "coupon", "price"])


def csv(frame: pd.DataFrame) -> str:
    return frame.to_csv(index=False, lineterminator="\n")


def sample_files() -> dict[str, str]:
    """The text of each file, by its path under the inputs folder."""
    # RandomState's streams are frozen across NumPy versions; Generator's are not.
    random = np.random.RandomState(SEED)
    curves, rates = spread_curves(random), zero_rates(random)
    return {
        "quotes/generated-americas.csv": spoiled(quotes(curves, "USD")),
        "quotes/generated-europe.csv": csv(quotes(curves, "EUR").assign(currency="EUR")),
        "ratings/generated-ratings.csv": csv(ratings()),
        "credit_events/generated-credit-events.csv": csv(credit_events()),
        **snapshots(),
        "entities/generated-entities.csv": csv(entities()),
        "rates/generated-rates.csv": csv(rates_table(rates)),
        "fx/generated-fx.csv": csv(fx(random)),
        "rating_spreads/generated-rating-spreads.csv": csv(rating_spreads()),
        "bonds/generated-bonds.csv": csv(bonds(curves, rates["USD"])),
        "baskets/generated-baskets.csv": BASKETS,
        "quotes/generated-index.csv": csv(index_quotes(index_spreads(curves, random))),
        "indices/generated-indices.csv": csv(members()),
        "volatilities/generated-volatilities.csv": csv(volatilities(random)),
        "base_correlations/generated-base-correlations.csv": csv(base_correlations(random)),
    }


def main(folder: Path) -> None:
    for name, text in sample_files().items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "sample" / "inputs")
