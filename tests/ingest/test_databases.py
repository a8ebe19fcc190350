import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sql

from cdsrisk.errors import InputError, LateDataError, SettingsError, StoreError
from cdsrisk.ingest import ingest_workspace
from cdsrisk.store.workspace import open_workspace
from tests.ingest.rows import spread_on

THURSDAY, FRIDAY = np.datetime64("2024-06-27"), np.datetime64("2024-06-28")
TABLES = [
    "CREATE TABLE marks (day DATE, name TEXT, spread NUMERIC(10, 3))",
    "CREATE TABLE trades (id INTEGER, name TEXT, side TEXT, size NUMERIC(18, 2), ends DATE)",
    "INSERT INTO marks VALUES ('2024-06-26', 'Acme', 100.125), ('2024-06-27', 'Acme', 101.5)",
    "INSERT INTO trades VALUES (1, 'Acme', 'buy', 5e6, '2029-06-20'), (2, 'Acme', 'sell', 1e6, '2027-06-20')",
]
QUOTES = "SELECT day AS date, name AS entity, '5Y' AS tenor, spread AS spread_bp FROM marks"
POSITIONS = (
    "SELECT id AS position_id, name AS entity, side, size AS notional, 100 AS coupon_bp, ends AS maturity "
    "FROM trades"
)


@pytest.fixture
def postgresql():
    """A server of the test's own, on loopback."""
    pytest.importorskip("psycopg")
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    if found[0] is None:
        pytest.skip("PostgreSQL is not installed.")
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        # PostgreSQL refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        shutil.chown(folder, user or os.geteuid())
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()

        def call(program, *arguments):
            command = [Path(found[0]).with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        call("initdb", "--no-sync", "--auth=trust", "--username=risk", "--encoding=UTF8", "--no-locale")
        options = f"-h 127.0.0.1 -p {port} -k {folder} -F"
        call("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "--options", options)
        yield f"postgresql+psycopg://risk@127.0.0.1:{port}/postgres"
        call("pg_ctl", "stop", "--mode=immediate")


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/risk.db"


def execute(url, *statements):
    with sql.create_engine(url, poolclass=sql.NullPool).begin() as connection:
        for statement in statements:
            connection.execute(sql.text(statement))


def workspace(root, **queries):
    entries = (
        f'[[sources]]\nfiles = "{kind}/db"\nquery = """{query}"""\n' for kind, query in queries.items()
    )
    (root / "cdsrisk.toml").write_text("".join(entries))
    return open_workspace(root)


def book(ingested):
    rows = ingested.others.positions
    return {
        (str(day), row.position_id): row.notional
        for row in rows.itertuples()
        for day in ingested.days["date"].to_numpy("datetime64[D]")
        if row.as_of <= day < row.until
    }


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_each_result_is_kept_so_that_a_date_can_be_reproduced(database, request, tmp_path, monkeypatch):
    url = request.getfixturevalue(database)
    monkeypatch.setenv("CDSRISK_DATABASE_URL", url)
    execute(url, *TABLES)
    ours = workspace(tmp_path, quotes=QUOTES, positions=POSITIONS)
    first = ingest_workspace(ours)
    thursdays = {("2024-06-27", "1"): 5e6, ("2024-06-27", "2"): 1e6}
    assert (book(first), spread_on(first, "2024-06-26")) == (thursdays, [100.125])

    execute(url, "DELETE FROM trades WHERE id = 2", "UPDATE marks SET spread = 99 WHERE day = '2024-06-26'")
    assert book(ingest_workspace(ours, [THURSDAY])) == thursdays
    execute(url, "INSERT INTO marks VALUES ('2024-06-28', 'Acme', 103)")
    second = ingest_workspace(ours)
    assert book(second) == {**thursdays, ("2024-06-28", "1"): 5e6}
    assert second.inputs.quotes["spread_bp"].tolist() == [99, 101.5, 103]
    assert second.quarantine["check"].tolist() == ["superseded"]

    dated = workspace(Path(tempfile.mkdtemp(dir=tmp_path)), quotes=f"{QUOTES} WHERE day = :date")
    ingest_workspace(dated, [THURSDAY - 1])
    assert ingest_workspace(dated, [FRIDAY]).inputs.quotes["spread_bp"].tolist() == [99, 101.5, 103]


def test_each_fault_is_told_with_its_remedy_and_without_the_password(sqlite, tmp_path, monkeypatch):
    execute(sqlite, *TABLES)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        unreachable = f"postgresql+psycopg://risk:hush@127.0.0.1:{deaf.getsockname()[1]}/risk"
        for url, queries, error, message in [
            ("", {"quotes": QUOTES}, SettingsError, "Set CDSRISK_DATABASE_URL"),
            ("risk:hush", {"quotes": QUOTES}, SettingsError, "not a URL"),
            (
                unreachable,
                {"quotes": QUOTES},
                (StoreError, SettingsError),
                "cannot be reached|needs a driver",
            ),
            (sqlite, {"marks": QUOTES}, SettingsError, "Name the folder"),
            (sqlite, {"quotes": "SELECT * FROM absent"}, InputError, "no such table"),
            (sqlite, {"quotes": "DELETE FROM marks"}, InputError, "failed"),
            (
                sqlite,
                {"quotes": QUOTES, "positions": f"{POSITIONS} WHERE 0"},
                LateDataError,
                "for 2024-06-27",
            ),
        ]:
            monkeypatch.setenv("CDSRISK_DATABASE_URL", url)
            with pytest.raises(error, match=message) as caught:
                ingest_workspace(workspace(tmp_path, **queries))
            assert "hush" not in str(caught.value)
