import subprocess
import sys

from cdsrisk.ingest import preview_notices
from cdsrisk.readers import read_file
from cdsrisk.settings import Settings
from tests.ingest.rows import HEADER, lines

FAULTY = [
    HEADER,
    *lines(days=10),
    "2024-07-01,Acme,5Y,300",
    "2024-07-02,Acme,5Y,0",
    "2024-07-03,Acme,5Y,1x",
]


def notices_about(path, written, kind="quotes"):
    path.write_text("\n".join(written))
    return [
        notice.message for notice in preview_notices(read_file(path, kind, label=path.name), kind, Settings())
    ]


def test_a_clean_file_raises_no_notice(tmp_path):
    assert notices_about(tmp_path / "a.csv", [HEADER, *lines()]) == []


def test_each_notice_names_its_rows(tmp_path):
    unreadable, zero, jump, stop = notices_about(tmp_path / "a.csv", FAULTY)
    assert "row 14" in unreadable
    assert "not positive" in zero and "row 13" in zero
    assert "flagged `jump`" in jump and "row 12 (Acme 5Y 2024-07-01)" in jump
    assert stop.startswith("A run would stop: 2 of 13 rows")


def test_a_file_of_another_kind_needs_no_quotes(tmp_path):
    written = ["position_id,entity,side,notional,coupon_bp,maturity", "P1,Acme,buy,0,100,2029-06-20"]
    assert "max_bad_share" in notices_about(tmp_path / "a.csv", written, "positions")[-1]


def test_a_preview_imports_nothing_slow(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(FAULTY))
    script = """if True:
        import pathlib, sys
        from cdsrisk import settings
        from cdsrisk import ingest, readers
        reading = readers.read_file(pathlib.Path("a.csv"), "quotes", label="a.csv")
        assert ingest.preview_notices(reading, "quotes", settings.Settings())
        assert not {"great_expectations", "prefect", "numba"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
