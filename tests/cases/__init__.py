"""Small made-up workspaces, each untidy in its own way. The tests that use them hold the right figures."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.settings import load_settings

FOLDER = Path(__file__).parent


@cache
def case(name):
    """A workspace's history and settings, read as a run reads them. Change neither."""
    settings = load_settings(FOLDER / name)
    with tempfile.TemporaryDirectory() as scratch:
        ingested = ingest(FOLDER / name / "inputs", Path(scratch), settings, np.datetime64("2025-01-01"))
        return build_history(ingested.inputs, settings), settings
