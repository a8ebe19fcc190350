"""Which curves a chart draws, and what it calls them."""

import pandas as pd

from cdsrisk.reports import choices
from cdsrisk.reports.published import Published
from cdsrisk.schemas.tenors import tenor_years

CURVE = ["entity", "currency", "seniority"]
RANKING = "first curves by VaR and then by name"


def riskiest_curves(data: Published, rows: pd.DataFrame) -> pd.DataFrame:
    """Each curve of the rows once, by its entity's falling VaR, with a `curve` to show."""
    names = choices.leading(choices.of_scope(data.read("var"), "entity"))
    curves = rows[CURVE].drop_duplicates().astype("str").sort_values(CURVE)
    curves = choices.largest(
        curves.assign(var=curves["entity"].map(names.groupby("name")["var"].max())), "var"
    )
    shared = curves.duplicated("entity", keep=False)
    in_full = curves["entity"] + " " + curves["currency"] + " " + curves["seniority"]
    labels = in_full.where(shared, curves["entity"])
    return curves[CURVE].assign(curve=pd.Categorical(labels, labels.unique(), ordered=True))


def by_tenor(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with tenors that sort as the reader wants them: the nearest to 5Y, then the rest by length."""
    tenors = sorted(rows["tenor"].unique(), key=tenor_years)
    first = min(tenors, key=lambda tenor: abs(tenor_years(tenor) - 5))
    tenors.sort(key=lambda tenor: tenor != first)
    return rows.assign(tenor=pd.Categorical(rows["tenor"].astype("str"), tenors, ordered=True))
