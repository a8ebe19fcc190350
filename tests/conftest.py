import os
from pathlib import Path

import pytest
from hypothesis import settings

import cdsrisk  # noqa: F401  (switches telemetry off before any test imports Prefect)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of licensed market files, which the repository cannot hold."""
    folder = os.environ.get("CDSRISK_REAL_DATA")
    if not folder:
        pytest.skip("set CDSRISK_REAL_DATA to the folder of real market files")
    return Path(folder).resolve()
