"""Every word that the demo publishes is declared, and stands in the glossary."""

import re
from pathlib import Path

import pandas as pd
import pytest

from cdsrisk.reference import glossary_page
from cdsrisk.schemas.catalog import OUTPUT_TABLES
from cdsrisk.schemas.vocabulary import look_up, terms

COLUMNS = {
    "status": ("status", "counterparty_status"),
    "flag": ("flags", "material_flags"),
    "check": ("check",),
    "notice": ("topic",),
    "method": ("method",),
    "light": ("traffic_light",),
}


def is_declared(kind, word):
    """Capitals in the name of a check stand for a column."""
    families = (re.sub("[A-Z]+", r"\\w+", name) for name in terms(kind))
    return bool(look_up(kind, word)) or any(re.fullmatch(family, word) for family in families)


@pytest.mark.parametrize("kind", COLUMNS)
def test_every_published_word_is_declared(demo_workspace, kind):
    cells = {
        cell
        for table in OUTPUT_TABLES
        if table.name != "runs"
        for column in set(COLUMNS[kind]) & set(table.names)
        for cell in pd.read_parquet(demo_workspace / "outputs" / table.name, columns=[column])[column]
        .dropna()
        .unique()
    }
    # The check of a result bears its flow's name.
    words = {word.rpartition(": ")[2] for cell in cells for word in cell.split(",")} - {"", "ok"}
    assert words
    assert sorted(word for word in words if not is_declared(kind, word)) == []


def test_the_glossary_is_up_to_date():
    page = Path(__file__).parents[1] / "docs/reference/glossary.md"
    assert page.read_text(encoding="utf-8") == glossary_page(), "run `make docs`"
