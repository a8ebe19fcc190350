import numpy as np
import pandas as pd
import pytest

from cdsrisk.ingest import ingest
from tests.markets import settings_of

TODAY = np.datetime64("2024-12-31")


@pytest.fixture
def run(tmp_path):
    """Writes files (text, lines or frames; None removes one) to the inputs folder, and ingests it."""

    def write_and_ingest(files, **sections):
        for label, content in files.items():
            path = tmp_path / "inputs" / label
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.unlink()
            elif isinstance(content, pd.DataFrame):
                content.to_csv(path, index=False)
            else:
                path.write_text(content if isinstance(content, str) else "\n".join(content) + "\n", "utf-8")
        return ingest(
            tmp_path / "inputs", tmp_path / "cache", settings_of(**sections), TODAY, tmp_path / "expectations"
        )

    return write_and_ingest
