"""The trades of a what-if, read and checked by the rules of the positions input."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.names import fold, split_aliases
from cdsrisk.ingest.validity import position_trials
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history
from cdsrisk.quality.checks import Present, Trial, column_checks, declared
from cdsrisk.readers import hints_for, read_file
from cdsrisk.schemas.inputs import POSITIONS
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

Trades: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | Mapping[str, object] | Iterable[Mapping[str, object]]
)
"""A positions file in any layout, a frame with its columns, one trade as a dict, or a list of those."""

_CHECKS = column_checks(POSITIONS)


def read_trades(trades: Trades, history: History, settings: Settings) -> tuple[pd.DataFrame, list[Notice]]:
    """Valid rows of the positions input, and the reader's warnings. One faulty row refuses them all."""
    if isinstance(trades, str | os.PathLike):
        return _read(Path(trades), history, settings)
    frame = pd.DataFrame([trades] if isinstance(trades, Mapping) else trades)
    if frame.empty:
        raise InputError(
            "There are no trades. Give each an entity, a side, a notional, a coupon_bp and a maturity."
        )
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "trades"), index=False)
        return _read(path, history, settings)


def _read(path: Path, history: History, settings: Settings) -> tuple[pd.DataFrame, list[Notice]]:
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give the path of a file of trades.")
    reading = read_file(path, "positions", hints_for(path.name, settings.sources), label=path.name)
    for row in reading.rejected.sort_values("source_row").head(1).itertuples():
        raise InputError(
            f"{path.name}, row {row.source_row}: {row.reason.rstrip('.')}. Correct it, or remove the row."
        )
    if reading.rows.empty:
        raise InputError(f"{path.name} has headings but no trades. Add some.")
    rows, spelling = POSITIONS.conform(reading.rows[POSITIONS.names]), _spellings(history)
    rows["entity"] = rows["entity"].map(lambda name: spelling.get(fold(name), name), na_action="ignore")
    numbered = pd.Series([f"new trade {number + 1}" for number in range(len(rows))], dtype="str")
    rows = rows.assign(position_id=rows["position_id"].fillna(numbered), as_of=rows["as_of"].iloc[:0])
    given = rows.count()
    checks = (Trial(check, rows[name]) for name, check in _CHECKS if given[name] or check.rule == Present())
    repeats = Trial(declared("unique_key", key="position_id"), rows["position_id"].duplicated())
    for trial in (*checks, repeats, *position_trials(rows)):
        if len(failing := trial.failing):
            remedy = trial.check.remedy or "Correct it, or remove the row."
            raise InputError(
                f"{path.name}, row {rows['source_row'].iat[failing[0]]}: {trial.check.fault}. {remedy}"
            )
    return rows, [notice for notice in reading.notices if notice.severity == "warning"]


@per_history
def _spellings(history: History) -> dict[str, str]:
    """Each entity by its folded name, and by its aliases."""
    entities = history.inputs.entities
    cells = zip(entities["entity"], entities["aliases"], strict=True)
    aliases = {fold(alias): entity for entity, cell in cells for alias in split_aliases(cell)}
    return aliases | {
        fold(name): name for name in {*entities["entity"], *history.inputs.indices["index"], *history.entity}
    }
