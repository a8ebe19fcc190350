import pandas as pd
import pytest

from cdsrisk.measures.limits import limit_use
from tests.markets import random_quotes, settings_of
from tests.measures.market_var.runs import by_name, figure, position, run

QUOTES = random_quotes(tenors=["5Y"], days=100)


def test_limits():
    limits = [
        {"book": "Main", "amount": 1000},
        {"amount": 1e9, "measure": "es", "method": "historical", "horizon": "1W", "confidence": 0.95},
        {"book": "Mian", "amount": 1000},
        {"book": "Dark", "amount": 1000},
        {"amount": 1, "method": "creditmetrics"},
    ]
    settings = settings_of(limits=limits)
    tables = run(QUOTES, settings, positions=[position("a", "Acme"), position("b", "Nobody", book="Dark")])
    found = by_name(limit_use(tables["var"], settings))
    used = [
        figure(tables, "Main", "filtered")["var"],
        figure(tables, "total", "historical", "1W", 0.95)["es"],
    ]
    assert found["limits"]["utilisation"].tolist()[:2] == pytest.approx([used[0] / 1000, used[1] / 1e9])
    assert found["limits"]["breached"].tolist() == [True, False, pd.NA]
    breach, misspelt, unpriced = (notice.message for notice in found["notices"])
    assert "breached" in breach
    assert "Mian" in misspelt
    assert "no_quotes" in unpriced
