import numpy as np
import pandas as pd
import pytest

from cdsrisk.errors import ResultError
from cdsrisk.quality import check_results
from cdsrisk.schemas.common import AS_OF, CONFIDENCE, NAME, SCOPE
from cdsrisk.schemas.quality import QUALITY_CHECKS
from cdsrisk.schemas.table import Column, Table

DAY = np.datetime64("2024-06-28")
_AMOUNTS = (Column("var", "number", "", optional=True), Column("es", "number", "", optional=True))
RISK = Table(
    "risk",
    "",
    (AS_OF, SCOPE, NAME, CONFIDENCE, *_AMOUNTS, Column("horizon", "text", "", optional=True)),
    key=("as_of", "name", "confidence", "horizon"),
    ordered=(("var", "es"),),
)
OTHER = Table("other", "", (NAME,), key=("name",))


def risk(**changes):
    rows = {"name": ["Acme", "Borealis"], "confidence": 0.99, "var": [1e6, np.nan], "es": [1.2e6, np.nan]}
    return pd.DataFrame({"as_of": DAY, "scope": "entity", **rows, **changes})


def test_sound_tables_give_a_passed_row_for_each_check():
    checks = check_results({RISK: risk(), OTHER: pd.DataFrame({"name": ["Acme"]})}, DAY)
    assert list(checks.columns) == QUALITY_CHECKS.names
    assert checks["passed"].all()
    assert not checks.duplicated(list(QUALITY_CHECKS.key)).any()
    assert checks.groupby("table")["checked_rows"].max().to_dict() == {"risk": 2, "other": 1}
    assert {"scope_allowed", "confidence_in_range", "es_not_below_var", "unique_key"} <= set(checks["check"])


def test_empty_tables_have_no_checks():
    assert check_results({RISK: RISK.empty()}, DAY).empty


def test_es_may_fall_short_of_var_by_rounding():
    assert check_results({RISK: risk(es=[1e6 - 1e-7, np.nan])}, DAY)["passed"].all()


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"var": [1.0, -np.inf]}, "var is not finite in 1 of 2 rows.*name=Borealis"),
        ({"confidence": [0.99, np.nan]}, "confidence is missing"),
        ({"confidence": [0.99, 99]}, "confidence is below 0 or above 1"),
        ({"scope": ["entity", "desk"]}, "scope is none of"),
        ({"es": [0.9e6, 1]}, "es is below var.*name=Acme"),
        ({"name": "Acme"}, "another row has the same .* in 2 of 2 rows"),
        ({"surprise": 1}, "undeclared columns"),
    ],
)
def test_a_broken_declaration_is_refused_by_name(changes, fault):
    with pytest.raises(ResultError, match=f"risk.*{fault}"):
        check_results({RISK: risk(**changes)}, DAY)
