"""Ingest, from the folder to the tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.cache import Delivery, prune, read_through
from cdsrisk.ingest.files import find_files
from cdsrisk.ingest.frames import UNDATED, day_number
from cdsrisk.ingest.notices import DatedNotice, notice_from, notices_on
from cdsrisk.ingest.quarantine import enforce_limits, quarantine_of
from cdsrisk.ingest.record import OUTCOME_COLUMNS, DeliveryRecord, Tally, delivery_record, tally
from cdsrisk.ingest.screening import screen
from cdsrisk.ingest.suggestions import Unquoted, unquoted_names, unquoted_notices
from cdsrisk.market.inputs import Inputs
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.quality import QUALITY_CHECKS
from cdsrisk.settings import Settings


class InputFile(NamedTuple):
    label: str
    kind: str
    sha256: str
    accepted: int
    quarantined: int


@dataclass(frozen=True, eq=False)
class Ingested:
    inputs: Inputs
    quarantine: pd.DataFrame
    files: tuple[InputFile, ...]
    _tallies: Sequence[Tally]
    _deliveries: DeliveryRecord
    _notices: Sequence[DatedNotice]
    _unquoted: Sequence[Unquoted]

    def checks(self, as_of: np.datetime64) -> pd.DataFrame:
        """The rows of `quality_checks`, counting the input rows that are undated or dated up to `as_of`."""
        day = day_number(as_of)
        outcomes = [row for kind in self._tallies for row in kind.outcomes(day)]
        outcomes += self._deliveries.outcomes(day)
        checks = pd.DataFrame(outcomes, columns=OUTCOME_COLUMNS)
        return QUALITY_CHECKS.conform(
            checks.assign(as_of=as_of, stage="input", passed=checks["failing_rows"] == 0)
        )

    def notices(self, as_of: np.datetime64) -> tuple[Notice, ...]:
        """What a user should know of those same rows, warnings first."""
        day = day_number(as_of)
        dated = filter(None, (notice.on(day) for notice in self._notices))
        notices = [*dated, *unquoted_notices(self._unquoted, day), *self._deliveries.notices(day)]
        return tuple(sorted(set(notices), key=lambda n: (n.severity != "warning", n.topic, n.message)))


def ingest(inputs_dir: Path, cache_dir: Path, settings: Settings, today: np.datetime64) -> Ingested:
    """Read, validate and reconcile every input file. Raises `InputError` if a run must not use them."""
    # Importing Great Expectations takes seconds, which `cdsrisk check` should not pay.
    from cdsrisk.quality.expectations import judge_by_expectations

    files, strays = find_files(inputs_dir, settings)
    deliveries = [read_through(file, cache_dir) for file in files]
    prune(cache_dir, deliveries)
    screened = screen(deliveries, settings, today, judge_by_expectations)
    audits = screened.audits.values()
    quarantine = quarantine_of(audits, cache_dir)
    enforce_limits(deliveries, quarantine, settings.quality)
    _require_rows(screened.inputs, quarantine)
    notices = [
        *(notice_from(UNDATED, notice) for notice in strays),
        *screened.notices,
        *(notice for audit in audits for notice in notices_on(audit)),
    ]
    faulty = quarantine[quarantine["severity"] == "critical"]
    return Ingested(
        replace(screened.inputs, lacks_positions=bool((faulty["kind"] == "positions").any())),
        quarantine,
        _account(deliveries, quarantine),
        [tally(audit) for audit in audits if audit.deliveries],
        delivery_record(screened.audits["quotes"], settings.quality, judge_by_expectations),
        notices,
        unquoted_names(screened.audits),
    )


def _require_rows(inputs: Inputs, quarantine: pd.DataFrame) -> None:
    """A book without positions would give way to reference contracts, and look like a result."""
    for kind, accepted in (("quotes", inputs.quotes), ("positions", inputs.positions)):
        if accepted.empty and len(rows := quarantine[quarantine["kind"] == kind]):
            raise InputError(
                f"All {kind} were set aside, such as row {rows['source_row'].iloc[0]} of "
                f"{rows['source_file'].iloc[0]}: {rows['reason'].iloc[0]}. Correct the files."
            )


def _account(deliveries: Sequence[Delivery], quarantine: pd.DataFrame) -> tuple[InputFile, ...]:
    counts = quarantine["source_file"].value_counts().to_dict()
    files = []
    for delivery in deliveries:
        file, set_aside = delivery.file, counts.get(delivery.file.label, 0)
        files.append(InputFile(file.label, file.kind, delivery.sha256, delivery.size - set_aside, set_aside))
    return tuple(files)
