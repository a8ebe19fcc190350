import textwrap

import pytest

from cdsrisk.readers import read_file
from cdsrisk.settings.sources import Source
from tests.readers.files import write_workbook


@pytest.fixture
def read(tmp_path):
    """Read text, bytes, or a workbook given as rows by sheet name. Other keywords are hints."""

    def read(content, kind="quotes", name=None, **hints):
        path = tmp_path / (name or ("a.xlsx" if isinstance(content, dict) else "a.csv"))
        if isinstance(content, dict):
            write_workbook(path, content)
        else:
            path.write_bytes(
                content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()
            )
        return read_file(path, kind, Source(files="*", **hints), label=f"{kind}/{path.name}")

    return read
