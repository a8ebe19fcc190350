import subprocess
import sys

from cdsrisk.ingest import doubts
from cdsrisk.readers import read_file
from cdsrisk.settings import Settings
from tests.ingest.rows import HEADER, lines

DOUBTFUL = [
    HEADER,
    *lines(days=10),
    "2024-07-01,Acme,5Y,300",
    "2024-07-02,Acme,5Y,0",
    "2024-07-03,Acme,5Y,1x",
]


def doubts_about(path, written, kind="quotes"):
    path.write_text("\n".join(written))
    return [notice.message for notice in doubts(read_file(path, kind, label=path.name), kind, Settings())]


def test_a_clean_file_raises_no_doubt(tmp_path):
    assert doubts_about(tmp_path / "a.csv", [HEADER, *lines()]) == []


def test_each_doubt_names_its_rows(tmp_path):
    unreadable, zero, jump, stop = doubts_about(tmp_path / "a.csv", DOUBTFUL)
    assert "row 14" in unreadable
    assert "not positive" in zero and "row 13" in zero
    assert "flagged `jump`" in jump and "row 12 (Acme 5Y 2024-07-01)" in jump
    assert stop.startswith("A run would stop: 2 of 13 rows")


def test_a_file_of_another_kind_needs_no_quotes(tmp_path):
    written = ["position_id,entity,side,notional,coupon_bp,maturity", "P1,Acme,buy,0,100,2029-06-20"]
    assert "max_bad_share" in doubts_about(tmp_path / "a.csv", written, "positions")[-1]


def test_a_preview_imports_nothing_slow(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(DOUBTFUL))
    script = """if True:
        import pathlib, sys
        from cdsrisk import settings
        from cdsrisk import ingest, readers
        reading = readers.read_file(pathlib.Path("a.csv"), "quotes", label="a.csv")
        assert ingest.doubts(reading, "quotes", settings.Settings())
        assert not {"great_expectations", "prefect", "numba"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
