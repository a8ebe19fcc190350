import os
import random

import pandas as pd
import pytest

from cdsrisk import readers
from cdsrisk.errors import UnfinishedFileError
from cdsrisk.ingest import cache, deliveries
from cdsrisk.ingest.files import SourceFile
from cdsrisk.settings.sources import Source
from tests.ingest.rows import HEADER, lines, messages, quotes_file, spread_on

UNTIDY = [HEADER, *lines(days=60), "2024-06-03,Acme,3Y,-1", "2024-06-04,Acme,3Y,1x0"]


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that the real readers are asked for."""
    names = []

    def watched(function):
        return lambda path, *args, **kwargs: names.append(path.name) or function(path, *args, **kwargs)

    for name in ("read_file", "rows_as_written"):
        monkeypatch.setattr(readers, name, watched(getattr(readers, name)))
    return names


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("\n".join(UNTIDY) + "\n")
    return SourceFile(path, "quotes/a.csv", "quotes", None)


def receive(file, folder):
    return deliveries.receive([file], {}, cache.Cache(folder))[0][0]


def test_an_unchanged_file_is_not_parsed_again(run, opened):
    first = run({"quotes/a.csv": UNTIDY})
    opened.clear()
    again = run({"quotes/a.csv": UNTIDY})
    assert opened == []
    pd.testing.assert_frame_equal(again.inputs.quotes, first.inputs.quotes)
    pd.testing.assert_frame_equal(again.quarantine, first.quarantine)
    assert messages(again) == messages(first)
    run({"quotes/b.csv": [HEADER, *lines("Borealis")]})
    assert opened == ["b.csv"]


def test_a_change_is_seen_though_size_and_time_stay(run, tmp_path):
    path = tmp_path / "inputs/quotes/a.csv"
    run(quotes_file())
    before = path.stat()
    path.write_text(path.read_text().replace("100.28", "109.28"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert spread_on(run({}), "2024-06-28") == [109.28]


def test_a_removed_correction_is_undone_and_its_entries_go(run, tmp_path):
    run({**quotes_file(), "quotes/b.csv": [HEADER, "2024-06-28,Acme,5Y,120", "2024-06-28,Acme,5Y,120"]})
    entries = set((tmp_path / "cache").iterdir())
    (tmp_path / "cache/.left-by-a-crash.tmp").touch()
    assert spread_on(run({"quotes/b.csv": None}), "2024-06-28") == [100.28]
    left = set((tmp_path / "cache").iterdir())
    assert [sum(path.suffix == ".reading" for path in paths) for paths in (entries, left)] == [2, 1]
    assert len(left) == len({path.suffix for path in left} - {".tmp"})


def test_hints_and_the_version_are_part_of_the_key(file, tmp_path, opened, monkeypatch):
    receive(file, tmp_path / "cache")
    hinted = SourceFile(file.path, file.label, file.kind, Source(files="*", currency="EUR"))
    assert set(receive(hinted, tmp_path / "cache").rows()[0]["currency"].to_pylist()) == {"EUR"}
    monkeypatch.setattr(cache, "__version__", "999")
    receive(file, tmp_path / "cache")
    assert len(opened) == 3


def test_any_damage_to_an_entry_is_mended(file, tmp_path):
    def contents():
        delivery = receive(file, tmp_path / "cache")
        return delivery.facts, delivery.rows()[0], delivery.table("rejected"), delivery.days.hash.tolist()

    sound = contents()
    (entry,) = tmp_path.glob("cache/*.reading")
    content = entry.read_bytes()
    places = [*random.Random(0).sample(range(len(content)), 25), *range(len(content) - 200, len(content), 13)]
    flipped = (content[:n] + bytes([content[n] ^ 0x10]) + content[n + 1 :] for n in places)
    for damaged in (b"", content[: len(content) // 2], *flipped):
        entry.write_bytes(damaged)
        assert contents() == sound


def test_a_cache_that_cannot_be_written_only_costs_time(file):
    assert receive(file, file.path / "cache").size == len(UNTIDY) - 1


def test_a_file_that_grows_while_it_is_read_is_refused_and_not_cached(file, tmp_path, monkeypatch):
    read_file = readers.read_file

    def read_during_delivery(path, *args, **kwargs):
        path.write_text("\n".join([*UNTIDY, *lines("Borealis")]))
        return read_file(path, *args, **kwargs)

    monkeypatch.setattr(readers, "read_file", read_during_delivery)
    with pytest.raises(UnfinishedFileError, match="changed while"):
        receive(file, tmp_path / "cache")
    assert not list(tmp_path.glob("cache/*.reading"))
