"""Every word that the demo publishes is declared, and stands in the glossary."""

from pathlib import Path

import pandas as pd
import pytest

from cdsrisk.reference import glossary_page
from cdsrisk.schemas.catalog import OUTPUT_TABLES
from cdsrisk.schemas.vocabulary import look_up

COLUMNS = {
    "status": ("status", "counterparty_status"),
    "flag": ("flags", "material_flags"),
    "check": ("check",),
    "notice": ("topic",),
    "method": ("method",),
    "light": ("traffic_light",),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_every_published_word_is_declared(demo_workspace, kind):
    cells = {
        cell
        for table in OUTPUT_TABLES
        for column in set(COLUMNS[kind]) & set(table.names)
        for cell in pd.read_parquet(demo_workspace / "outputs" / table.name, columns=[column])[column]
        .dropna()
        .unique()
    }
    # The check of a result bears its flow's name.
    words = {word.rpartition(": ")[2] for cell in cells for word in cell.split(",")} - {"", "ok"}
    assert words
    assert sorted(word for word in words if look_up(kind, word) is None) == []


def test_the_glossary_is_up_to_date():
    page = Path(__file__).parents[1] / "docs/reference/glossary.md"
    assert page.read_text(encoding="utf-8") == glossary_page(), "run `make docs`"
