import json

import pytest

from cdsrisk.errors import StoreError
from cdsrisk.notebook import steady
from cdsrisk.store.publication import JOURNAL
from cdsrisk.store.workspace import open_workspace
from tests.workspaces import put


def test_a_read_that_a_run_overtakes_is_made_again(tmp_path):
    reads = []

    def read():
        reads.append(len(reads))
        if len(reads) < 3:
            put(tmp_path)
        if len(reads) == 2:
            raise FileNotFoundError
        return reads[-1]

    assert steady.steadily(open_workspace(tmp_path).tables, read) == 2


def test_a_half_renamed_store_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(steady, "PATIENCE_SECONDS", 0)
    tables = open_workspace(tmp_path).tables
    tables.folder.write(JOURNAL, json.dumps({"committed": False}).encode())
    assert steady.steadily(tables, lambda: "staged files are hidden")
    tables.folder.write(JOURNAL, json.dumps({"committed": True}).encode())
    with pytest.raises(StoreError, match="middle of a publication"):
        steady.steadily(tables, lambda: "torn")
