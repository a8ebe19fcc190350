"""Each measure as a task."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from cdsrisk.book import holdings
from cdsrisk.measures import baskets, bonds, capital, exposure, indices, limits, pnl, stakes, valuation
from cdsrisk.measures import credit_var as credit
from cdsrisk.measures import issuer_risk as issuers
from cdsrisk.measures import market_var as market
from cdsrisk.measures.results import Results
from cdsrisk.tasks.step import logger, step

P = ParamSpec("P")


def measure(function: Callable[P, Results]) -> Callable[P, Results]:
    """A step that logs how many rows it made."""

    @wraps(function)
    def logged(*args: P.args, **kwargs: P.kwargs) -> Results:
        results = function(*args, **kwargs)
        counts = ", ".join(f"{table.name} {len(rows):,}" for table, rows in results.tables.items())
        logger().info("Rows computed: %s.", counts or "none")
        return results

    return step(logged)


build_book = step(holdings.build_book)
valuations = measure(valuation.valuations)
index_values = measure(indices.index_values)
market_var = measure(market.market_var)
stress_tests = measure(market.stress_tests)
pnl_explain = measure(pnl.pnl_explain)
find_stakes = step(stakes.find_stakes)
issuer_risk = measure(issuers.issuer_risk)
limit_use = measure(limits.limit_use)
migration_tables = measure(credit.migration_tables)
creditmetrics_var = measure(credit.creditmetrics_var)
credit_var = measure(credit.credit_var)
exposure_profiles = measure(exposure.exposure_profiles)
bond_spreads = measure(bonds.bond_spreads)
counterparty_risk = measure(exposure.counterparty_risk)
basket_spreads = measure(baskets.basket_spreads)
capital_charges = measure(capital.capital)
desk_tests = measure(capital.desk_tests)
