"""Whatever happens to the files, the store is that of a clean run, or the run was refused."""

import random
import shutil
from collections import Counter

import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.market.calendar import as_date
from cdsrisk.store.runs import published
from cdsrisk.store.workspace import open_workspace
from tests.workspaces import SHORT, make_workspace, result_files, small_quotes, write_input

pytestmark = pytest.mark.usefixtures("blank_reports")

QUOTES = small_quotes(days=200)
DAYS = QUOTES["date"].drop_duplicates().sort_values().tolist()
DELIVERIES = DAYS[-4:]
FRIDAY = DAYS[-6].date()


class Vendor:
    """One file of history, and then one for each day."""

    def __init__(self, workspace, seed):
        self.workspace, self.draws, self.whole, self.due = (
            workspace,
            random.Random(seed),
            {},
            list(DELIVERIES),
        )
        self._write(QUOTES[QUOTES["date"] < DELIVERIES[0]], "quotes")

    def deliver(self):
        if self.due:
            day = self.due.pop(0)
            self._write(QUOTES[QUOTES["date"] == day], f"{day:%Y-%m-%d}")

    def correct(self):
        path = self._any_file()
        rows = self.whole[path].copy()
        rows.loc[self.draws.choice(rows.index), "spread_bp"] += 0.25
        self._write(rows, path.stem)

    def cut(self):
        path = self._any_file()
        content = self.whole[path].to_csv(index=False)
        path.write_text(content[: round(len(content) * self.draws.uniform(0.5, 0.999))])

    def remove(self):
        self._any_file().unlink(missing_ok=True)

    def restore(self):
        for path, rows in list(self.whole.items()):
            self._write(rows, path.stem)

    def _any_file(self):
        return self.draws.choice(sorted(self.whole))

    def _write(self, rows, name):
        self.whole[write_input(self.workspace, "quotes", rows, name)] = rows


def stored(workspace):
    """`input_files` names the files as they were when a date was computed, so it differs by design."""
    return {
        name: data for name, data in result_files(workspace).items() if not name.startswith("input_files")
    }


def clean_run(live, folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(live / "inputs", folder / "inputs")
    shutil.copy(live / "cdsrisk.toml", folder)
    tables = open_workspace(live).tables
    for name, flow in (("daily", daily), ("weekly", weekly)):
        for day in published(tables, name):
            flow(folder, as_date(day))
    return stored(folder)


def suffer_accidents(folder, seed, steps):
    live = make_workspace(folder / "live")
    (live / "cdsrisk.toml").write_text(SHORT)
    vendor, outcomes, ever = Vendor(live, seed), [], set()
    daily(live)
    weekly(live, FRIDAY)
    accidents = [vendor.deliver, vendor.correct, vendor.cut, vendor.remove, vendor.restore]
    order = [each for _ in range(0, steps, 5) for each in vendor.draws.sample(accidents, 5)]
    for accident in order[:steps]:
        ever |= published(open_workspace(live).tables, "daily").keys()
        accident()
        before = result_files(live)
        try:
            daily(live)
        except InputError:
            assert result_files(live) == before
            outcomes.append("refused")
            continue
        weekly(live, FRIDAY)
        expected, found = clean_run(live, folder / "clean"), stored(live)
        assert [name for name in sorted({*expected, *found}) if expected.get(name) != found.get(name)] == []
        quoted = set(pd.read_parquet(live / "outputs/quotes")["date"].to_numpy("datetime64[D]"))
        assert ever & quoted <= published(open_workspace(live).tables, "daily").keys()
        outcomes.append("published")
    return outcomes


def test_the_store_equals_a_clean_run_or_is_untouched(tmp_path):
    """`make faults` goes on for longer."""
    outcomes = Counter(suffer_accidents(tmp_path, seed=0, steps=5))
    assert outcomes["published"] and outcomes["refused"]
