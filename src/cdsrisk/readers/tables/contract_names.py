"""A clearing house's settlement prices, where one cell names the contract and all its terms."""

from dataclasses import replace

import pyarrow as pa

from cdsrisk.readers import vocabulary
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.vocabulary import VendorPattern, fold

PRICE = "price_per_100"


def with_contract_terms(columns: list[Column], context: Context) -> list[Column]:
    """A column for each term in place of the contracts' names, and the price headed as what it is."""
    for vendor in vocabulary.vendor_patterns("contracts") if context.kind == "quotes" else ():
        for column in columns:
            if column.cells.share(vendor.pattern.fullmatch) > 0.5:
                others = [_as_price(other, context) for other in columns if other is not column]
                given = {role.name for other in others if (role := other.role(context.kind))}
                terms = _terms(column, vendor)
                return others + [t for t in terms if (r := t.role(context.kind)) and r.name not in given]
    return columns


def _terms(column: Column, vendor: VendorPattern) -> list[Column]:
    codes, texts = column.cells.distinct
    matches = [vendor.pattern.fullmatch(text) for text in texts]

    def cells(term: str) -> Cells:
        values = pa.array([match[term] if match else "" for match in matches], pa.string())
        return Cells(values.take(codes), column.cells.place)

    return [Column(cells(term), (*column.headings[:-1], term)) for term in vendor.pattern.groupindex]


def _as_price(column: Column, context: Context) -> Column:
    if column.hinted or fold(column.name) not in vocabulary.words("settlement_prices"):
        return column
    context.tell(f"Column {quoted(column.name)} is a price per 100, so the upfront is 100 less the price.")
    return replace(column, headings=(*column.headings[:-1], PRICE))
