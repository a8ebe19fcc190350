import textwrap
import tomllib

import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import hints_for, read_file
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


@pytest.fixture
def follow(read):
    """Read a file as a user would: paste in each hint that is suggested, until none is.

    Gives the reading, and the hints that it took.
    """

    def follow(content, kind="quotes", name=None, **hints):
        sources = [Source(files="*", **hints)]
        for _ in range(4):
            given = hints_for("a", sources).model_dump(exclude_defaults=True, exclude={"files"})
            try:
                reading = read(content, kind, name, **given)
                said = [notice.message for notice in reading.notices if "[[sources]]\n" in notice.message]
            except InputError as error:
                if "[[sources]]\n" not in str(error):
                    raise
                said = [str(error)]
            if not said:
                return reading, given
            (entry,) = tomllib.loads(said[0].partition("\n\n")[2])["sources"]
            sources.append(Source(**entry | {"files": "*"}))
        raise AssertionError(f"the hints lead nowhere: {said}")

    return follow
