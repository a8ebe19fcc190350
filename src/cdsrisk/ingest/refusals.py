"""When the inputs are too faulty for a run to go on."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.record import Tally
from cdsrisk.ingest.snapshots import Snapshots
from cdsrisk.ingest.wording import counted, excerpt, place
from cdsrisk.settings.quality import Quality

_ROWS_SHOWN = 5
_FILES_SHOWN = 5
_WHOLE_OR_NOTHING = {
    "matrices": "A matrix with a cell left out would give wrong probabilities.",
    "credit_events": "A credit event that is left out would hide its loss.",
}


def enforce_limits(
    deliveries: Iterable[Delivery],
    tallies: Mapping[str, Tally],
    snapshots: Snapshots,
    quarantine: Callable[[], pd.DataFrame],
    options: Quality,
) -> None:
    refusals = {}
    for delivery in deliveries:
        label, kind = delivery.file.label, delivery.file.kind
        why = refusal(kind, tallies[kind].faulty[label], delivery.size, options)
        # An empty snapshot says that its desk holds nothing.
        if why and (delivery.size or label not in snapshots.file_days):
            refusals[label] = why
    if not refusals:
        return
    rows, lines = quarantine(), []
    for label, (cause, remedy) in list(refusals.items())[:_FILES_SHOWN]:
        faults = rows[(rows["severity"] == "critical") & (rows["source_file"] == label)]
        lines += [f"{label}: {cause}", *_examples(faults), remedy]
    if len(refusals) > _FILES_SHOWN:
        lines.append(f"{counted(len(refusals) - _FILES_SHOWN, 'more file')} would stop the run too.")
    raise InputError("\n".join(lines))


def require_rows(accepted: Mapping[str, pd.DataFrame], quarantine: Callable[[], pd.DataFrame]) -> None:
    """A book without positions would give way to reference contracts, and look like a result."""
    for kind in (kind for kind, rows in accepted.items() if rows.empty):
        if len(rows := quarantine().query("kind == @kind")):
            raise InputError(
                f"All {kind} were set aside, such as row {rows['source_row'].iloc[0]} of "
                f"{rows['source_file'].iloc[0]}: {rows['reason'].iloc[0]}. Correct the files."
            )
        raise InputError(f"No file in inputs/{kind} has any rows. Fill one, or remove them.")


def enforce_warnings(last_checks: pd.DataFrame, tallies: Mapping[str, Tally], options: Quality) -> None:
    """Our own warnings count on the last quoted date alone, since a long history always has some."""
    ours = last_checks[last_checks["check"].isin(options.stop_on) & (last_checks["failing_on_date"] > 0)]
    lines = [
        f"  {row.check}, {row.failing_on_date:,} on {row.as_of:%Y-%m-%d}: {row.description}."
        for row in ours.itertuples()
    ]
    lines += [
        f"  {check.fault[0].upper()}{check.fault[1:]}: {counted(failed.by_day.total(), 'row')}, "
        f"such as {min(failed.examples)[1]}."
        for found in tallies.values()
        for check, failed in found.failures.items()
        if check.is_users
        and check.severity == "warning"
        and failed.examples
        and "expectations" in options.stop_on
    ]
    if lines:
        remedy = "Correct the inputs, or change that setting."
        raise InputError("\n".join(["`quality.stop_on` makes these warnings stop the run:", *lines, remedy]))


def refusal(kind: str, faults: int, size: int, options: Quality) -> tuple[str, str] | None:
    """The cause and the remedy, if a file with so many faulty rows stops the run."""
    if size == 0 and kind == "credit_events":
        return None
    if size == 0:
        return f"the file is empty of {kind}.", "Fill it, or remove it."
    cause = f"{faults:,} of {counted(size, 'row')} ({faults / size:.1%}) failed validation."
    if faults and kind in _WHOLE_OR_NOTHING:
        return cause, f"{_WHOLE_OR_NOTHING[kind]} Correct the file."
    # No other figure rests on a basket, so the day's VaR does not wait for one.
    if kind != "baskets" and faults / size > options.max_bad_share:
        limit = f"{100 * options.max_bad_share:g}%"
        return cause, f"The limit is {limit}. Correct the file, or raise `quality.max_bad_share`."
    return None


def _examples(faults: pd.DataFrame) -> Iterator[str]:
    """The first rows, with every check that failed among them if there is room."""
    faults = faults.sort_values("source_row", kind="stable")
    shown = np.sort(np.argsort(faults.groupby("check").cumcount().to_numpy(), kind="stable")[:_ROWS_SHOWN])
    for row in faults.iloc[shown].itertuples():
        yield f"  {place(row.source_row, row.source_column)}: {row.reason}: {excerpt(row.row_text)}"
