"""Standardised capital for each book and the total."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, hstack

from cdsrisk import capital as charges
from cdsrisk.arrays import Floats, Ints, Labels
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
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class _Factors:
    """The risk factors in numbers, which every book's charges read."""

    component: Ints
    bucket: Ints
    """A credit bucket is its own number."""
    name: Ints
    vertex: Floats
    label: Labels
    weight: Floats

    @classmethod
    def of(cls, factors: pd.DataFrame) -> "_Factors":
        (bucket, buckets), (label, labels) = (pd.factorize(factors[name]) for name in ("bucket", "label"))
        return cls(
            component=pd.Index(COMPONENTS).get_indexer(pd.Index(factors["component"])),
            bucket=np.array([int(text) if text.isdigit() else -n for n, text in enumerate(buckets)])[bucket],
            name=pd.factorize(factors["risk_factor"])[0],
            vertex=np.array([float(text) if text[0].isdigit() else np.nan for text in labels])[label],
            label=factors["label"].to_numpy(object),
            weight=factors["risk_weight"].to_numpy(np.float64),
        )

    def charge(self, component: str, own: Ints, amount: Floats) -> Charge:
        bucket, name, vertex, weight = self.bucket[own], self.name[own], self.vertex[own], self.weight[own]
        match component:
            case "csr_delta":
                return charges.csr_delta(bucket, name, vertex, weight * amount)
            case "csr_vega":
                return charges.csr_vega(bucket, name, vertex, weight * amount)
            case "csr_curvature":
                return charges.csr_curvature(bucket, name, self.label[own] == "up", amount)
            case "girr_delta":
                return charges.girr_delta(bucket, vertex, weight * amount)
            case "fx_delta":
                return charges.fx_delta(bucket, weight * amount)
            case "drc":
                return charges.default_risk_charge(bucket, name, self.label[own], amount, weight)
        return Charge(np.tile(weight * amount, (len(SCENARIOS), 1)))


def capital(history: History, book: Book, settings: Settings) -> Results:
    if settings.capital is None:
        return Results()
    found = sensitivities(history, book, settings, settings.capital)
    scopes = build_scopes(book, found.status)
    scopes = scopes.select(np.isin(scopes.scope, ("book", TOTAL)))
    raised = scopes.raised(found.flagged)
    raised["incomplete"] |= raised["uniform_pool"]
    # The members, since a tranche is left out of a row but still bears the add-on.
    factors, net = _with_baskets(book, scopes, found.factors, scopes.members @ found.amounts)
    amounts = np.full((len(scopes), len(COMPONENTS) + 1, len(SCENARIOS)), np.nan)
    binding, shares = np.full(len(scopes), -1), np.zeros(net.nnz)
    raised["capital_floored"], coded = np.zeros(len(scopes), dtype=bool), _Factors.of(factors)
    for row in np.flatnonzero(scopes.status == "ok"):
        cells = slice(net.indptr[row], net.indptr[row + 1])
        own, component = net.indices[cells], coded.component[net.indices[cells]]
        by_scenario = np.zeros((len(SCENARIOS), len(own)))
        for number in np.unique(component):
            charge = coded.charge(
                COMPONENTS[number], own[component == number], net.data[cells][component == number]
            )
            by_scenario[:, component == number] = charge.contributions
            raised["capital_floored"][row] |= charge.floored
        amounts[row, :-1] = np.maximum(np.eye(len(COMPONENTS))[component].T @ by_scenario.T, 0)
        amounts[row, -1] = amounts[row, :-1].sum(axis=0)
        binding[row] = amounts[row, -1].argmax()
        shares[cells] = by_scenario[binding[row]]

    scope, component, scenario = np.indices(amounts.shape).reshape(3, -1)
    figures = _labelled(book, scopes, scope).assign(
        component=np.array([*COMPONENTS, TOTAL])[component],
        scenario=np.array(SCENARIOS)[scenario],
        amount=amounts.ravel(),
        binding=scenario == binding[scope],
        excluded_notional=scopes.excluded_notional[scope],
        status=scopes.status[scope],
        flags=join_flags(raised, len(scopes))[scope],
    )
    scope = np.repeat(np.arange(len(scopes)), np.diff(net.indptr))
    texts = {name: pd.Categorical(factors[name])[net.indices] for name in FACTOR}
    rows = _labelled(book, scopes, scope).assign(
        **texts, amount=net.data, risk_weight=coded.weight[net.indices], contribution=shares
    )
    tables = {CAPITAL: figures, CAPITAL_SENSITIVITIES: rows[binding[scope] >= 0]}
    return combine([Results(tables, tuple(_notices(book, found)))])


def _with_baskets(
    book: Book, scopes: Scopes, factors: pd.DataFrame, net: csr_array
) -> tuple[pd.DataFrame, csr_array]:
    """Baskets are no positions of the book, and count in the total alone."""
    gross = np.array([book.baskets.get(currency, 0.0) for currency in scopes.currency]) * (
        scopes.scope == TOTAL
    )
    factor = ("rrao", "baskets", "baskets", WHOLE, PERCENT * BASEL["residual"]["weight"])
    extended = pd.concat([factors, pd.DataFrame([factor], columns=factors.columns)], ignore_index=True)
    return extended, hstack([net, csr_array(gross[:, None])], format="csr").sorted_indices()


def _labelled(book: Book, scopes: Scopes, rows: Ints) -> pd.DataFrame:
    texts = {name: pd.Categorical(text)[rows] for name, text in scopes.columns().items()}
    return pd.DataFrame(texts).assign(as_of=book.as_of)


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
