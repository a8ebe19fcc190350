"""Every numeric spread cell of the real files ends in `quotes` or in `quarantine`."""

import shutil

import numpy as np
import pytest

from cdsrisk.ingest import ingest
from tests.markets import settings_of

TODAY = np.datetime64("2026-12-01")
COUNTS = {
    "markit-history": 363_930,
    "markit-2018-04-20.csv": 20_668,
    "datastream-banks.xlsx": 208_800,
    "datastream-sovereigns.xlsx": 68_822,
    "bloomberg-ig-s17.xlsx": 92_386,
    "bloomberg-ig-s9.xlsx": 80_223,
    "bloomberg-bdh-sovereigns.xlsx": 85_139,
    "goldman-bid-ask.csv": 2_494,
    "ubs-long.csv": 5_212,
    "investing-french.csv": 128,
    "thailand.csv": 900,
}
SOURCES = [
    {"files": "quotes/goldman*", "entity": "Goldman Sachs", "tenor": "5Y"},
    {"files": "quotes/investing*", "entity": "Unnamed", "tenor": "5Y"},
    {"files": "quotes/thailand*", "entity": "Thailand", "tenor": "5Y"},
    {"files": "quotes/*-ig-*", "tenor": "5Y"},
]


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    """The cache entries of all tests so far, so that each file is parsed once."""
    return tmp_path_factory.mktemp("parsed")


@pytest.fixture
def ingest_real(real_data, tmp_path, parsed):
    def link_and_ingest(*labels):
        for label in labels:
            link = tmp_path / "inputs" / label
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(real_data / label)
        cache = shutil.copytree(parsed, tmp_path / "cache")
        ingested = ingest(tmp_path / "inputs", cache, settings_of(sources=SOURCES), TODAY)
        shutil.copytree(cache, parsed, dirs_exist_ok=True)
        return ingested

    return link_and_ingest


def accounted_for(ingested, name):
    tables = (ingested.inputs.quotes, ingested.quarantine)
    return sum(table["source_file"].str.startswith(f"quotes/{name}").sum() for table in tables)


@pytest.mark.parametrize("name", COUNTS)
def test_each_file_alone(ingest_real, name):
    assert accounted_for(ingest_real(f"quotes/{name}"), name) == COUNTS[name]


def test_all_files_together(ingest_real):
    ingested = ingest_real("quotes", "ratings", "rates", "matrices/sp-notched.csv")
    assert {name: accounted_for(ingested, name) for name in COUNTS} == COUNTS
    assert all(file.accepted for file in ingested.files)
    quotes = ingested.inputs.quotes
    assert not quotes.duplicated(["date", "entity", "currency", "seniority", "tenor"]).any()

    frozen = quotes[
        quotes["spread_bp"].between(14_904, 14_905) & quotes["source_file"].str.contains("datastream-sov")
    ]
    assert len(frozen) > 1_000
    assert frozen["flags"].str.contains("stale").sum() == len(frozen) - 4
    delta = quotes[quotes["source_file"].str.endswith("DAL.csv")]
    assert delta["spread_bp"].max() > 38_000
    assert (
        delta.loc[(delta["tenor"] == "5Y") & (delta["spread_bp"].round() == 100), "flags"]
        .str.contains("jump")
        .any()
    )
