"""Standardised capital for each book and the total."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk import capital as charges
from cdsrisk.arrays import Floats
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.capital import SCENARIOS, Charge
from cdsrisk.capital.rules import BASEL, PERCENT
from cdsrisk.market.history import History
from cdsrisk.measures.capital.factors import FACTOR, WHOLE
from cdsrisk.measures.capital.sensitivities import Sensitivities, sensitivities
from cdsrisk.measures.results import Results, combine
from cdsrisk.schemas.capital import CAPITAL, CAPITAL_SENSITIVITIES, COMPONENTS
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.flags import join_flags, with_flag
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings


def capital(history: History, book: Book, settings: Settings) -> Results:
    if settings.capital is None:
        return Results()
    found = sensitivities(history, book, settings, settings.capital)
    scopes = build_scopes(book, found.status)
    scopes = scopes.select(np.isin(scopes.scope, ("book", TOTAL)))
    raised = scopes.raised(found.flagged)
    raised["incomplete"] |= raised["uniform_pool"]
    parts = [
        _scope(book, found, scopes.select(np.array([row])), flags)
        for row, flags in enumerate(join_flags(raised, len(scopes)))
    ]
    empty = {table: table.empty() for table in (CAPITAL, CAPITAL_SENSITIVITIES)}
    return combine([Results(empty, tuple(_notices(book, found))), *parts])


def _scope(book: Book, found: Sensitivities, scope: Scopes, flags: str) -> Results:
    labels = {name: text[0] for name, text in scope.columns().items()} | {"as_of": book.as_of}
    grid = pd.MultiIndex.from_product([(*COMPONENTS, TOTAL), SCENARIOS], names=["component", "scenario"])
    figures = grid.to_frame(index=False).assign(
        **labels,
        excluded_notional=scope.excluded_notional[0],
        status=scope.status[0],
        flags=flags,
        binding=False,
    )
    if scope.status[0] != "ok":
        return Results({CAPITAL: figures})
    # The members, since a tranche is left out of the row but still bears the add-on.
    net = scope.members @ found.amounts
    net.sort_indices()
    rows = found.factors.iloc[net.indices].assign(amount=net.data)
    if scope.scope[0] == TOTAL and (baskets := book.baskets.get(scope.currency[0])):
        factor = dict(zip(FACTOR, ("rrao", "baskets", "baskets", WHOLE), strict=True))
        weight = PERCENT * BASEL["residual"]["weight"]
        rows = pd.concat([rows, pd.DataFrame([factor | {"risk_weight": weight, "amount": baskets}])])

    shares, amounts = np.zeros((len(SCENARIOS), len(rows))), np.zeros((len(COMPONENTS), len(SCENARIOS)))
    for component, own in rows.groupby("component").indices.items():
        charge = _charge(str(component), rows.iloc[own])
        shares[:, own], amounts[COMPONENTS.index(str(component))] = charge.contributions, charge.amounts
        flags = with_flag(flags, "capital_floored") if charge.floored else flags
    totals: Floats = amounts.sum(axis=0)
    binding = int(totals.argmax())
    figures = figures.assign(
        amount=np.append(amounts, totals).clip(min=0),
        binding=figures["scenario"] == SCENARIOS[binding],
        flags=flags,
    )
    return Results(
        {CAPITAL: figures, CAPITAL_SENSITIVITIES: rows.assign(**labels, contribution=shares[binding])}
    )


def _charge(component: str, rows: pd.DataFrame) -> Charge:
    bucket, name, label = (rows[column].to_numpy(object) for column in FACTOR[1:])
    amount, weight = rows["amount"].to_numpy(), rows["risk_weight"].to_numpy()
    match component:
        case "csr_delta":
            return charges.csr_delta(bucket, name, label, weight * amount)
        case "csr_vega":
            return charges.csr_vega(bucket, name, label, weight * amount)
        case "csr_curvature":
            return charges.csr_curvature(bucket, name, label == "up", amount)
        case "girr_delta":
            return charges.girr_delta(bucket, label, weight * amount)
        case "fx_delta":
            return charges.fx_delta(bucket, weight * amount)
        case "drc":
            return charges.default_risk_charge(bucket, name, label, amount, weight)
    return Charge(np.tile(weight * amount, (len(SCENARIOS), 1)))


def _notices(book: Book, found: Sensitivities) -> Iterator[Notice]:
    if len(found.unknown):
        message = (
            f"No sector of the capital rules is known for {listed(found.unknown)}. Such a name weighs 12% "
            "and cannot be hedged. Give it a `sector` or a `capital_bucket` in inputs/entities."
        )
        yield Notice(CAPITAL.name, message, "warning", "unknown_sector", frozenset(found.unknown))
    if book.baskets or (found.status == "not_modelled").any():
        message = (
            "Tranches and baskets fall under capital rules that are not built. They bear only the residual "
            "add-on, and their notional is in `excluded_notional`."
        )
        yield Notice(CAPITAL.name, message)
