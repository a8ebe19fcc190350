"""A made-up index of six names, with quotes, volatilities and correlations, and positions on it."""

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from tests.markets import history_of, random_quotes, settings_of

DAY, MATURITY, EXPIRY = np.array(["2024-06-28", "2029-06-20", "2024-09-18"], dtype="datetime64[D]")
INDEX, NAMES, N = "Sample 1", list("ABCDEF"), 1e7
RECOVERY = dict(zip(NAMES, [0.4, 0.4, 0.25, 0.4, 0.4, 0.4], strict=True))
SETTINGS = settings_of()


def position(name, side="buy", **terms):
    usual = {
        "entity": INDEX,
        "notional": N,
        "coupon_bp": 100,
        "maturity": MATURITY,
        "trade_date": "2024-04-02",
    }
    return {"position_id": name, "side": side, **usual, **terms}


def option(name, option_type="payer", strike=200, expiry=EXPIRY, **terms):
    return position(name, option_type=option_type, strike=strike, expiry=expiry, **terms)


def tranche(name, attachment, detachment, **terms):
    return position(name, attachment=attachment, detachment=detachment, **terms)


def inputs(days=5):
    """Every number moves each day. The index is quoted a little wide of its members."""
    members = random_quotes(NAMES, ("3Y", "5Y"), days).assign(recovery=lambda q: q["entity"].map(RECOVERY))
    index = 1.05 * members[members["tenor"] == "5Y"].groupby("date")["spread_bp"].mean()
    dates, walks = index.index, np.random.default_rng(1).normal(size=(2, days)).cumsum(axis=1)
    levels = pd.DataFrame({"date": dates, "volatility": 0.5 * np.exp(0.03 * (walks[0] - walks[0, -1]))})
    corners = [{"expiry": e, "strike": k} for e in ("2024-07-17", "2024-12-18") for k in (50, 600)]
    shifts = 0.005 * (walks[1] - walks[1, -1])
    return {
        "quotes": pd.concat([members, index.reset_index().assign(entity=INDEX, tenor="5Y")]),
        "indices": pd.DataFrame({"index": INDEX, "entity": NAMES, "coupon_bp": 100, "maturity": MATURITY}),
        "volatilities": levels.merge(pd.DataFrame(corners), how="cross").assign(index=INDEX),
        "base_correlations": pd.concat(
            pd.DataFrame({"date": dates, "index": INDEX, "detachment": top, "correlation": level + shifts})
            for top, level in ((0.05, 0.3), (0.25, 0.4))
        ),
        "ratings": pd.DataFrame({"date": "2020-01-01", "entity": NAMES, "rating": "BB"}),
    }


def market(positions, settings=SETTINGS, days=5, day=DAY, **changed):
    """The history and the book. An input that is None is left out."""
    given = {kind: rows for kind, rows in (inputs(days) | changed).items() if rows is not None}
    history = history_of(given.pop("quotes"), settings, positions=positions, **given)
    return history, build_book(history, np.datetime64(day), settings)


def by_id(book, figures):
    return dict(zip(book.positions.id, figures, strict=True))
