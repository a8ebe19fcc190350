"""The files of an inputs folder, and their order."""

import difflib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from cdsrisk.errors import InputError
from cdsrisk.readers import hints_for, is_data_file
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings
from cdsrisk.settings.sources import Source

KINDS = tuple(table.name for table in INPUT_TABLES)


@dataclass(frozen=True)
class SourceFile:
    path: Path
    label: str
    """The path under the inputs folder, with forward slashes."""
    kind: str
    hints: Source | None


def as_delivered(label: str) -> str:
    """The label before the file was gzipped or moved to its kind's `archive` folder."""
    return re.sub(r"^([^/]+)/archive/", r"\1/", label).removesuffix(".gz")


def find_files(inputs_dir: Path, settings: Settings) -> tuple[list[SourceFile], list[Notice]]:
    """The files to read, earliest first, and a warning about each file or hint that has no effect."""
    labels = sorted((path.relative_to(inputs_dir).as_posix() for path in _walk(inputs_dir)), key=lateness)
    files, strays = [], []
    for label in labels:
        kind, _, name = label.partition("/")
        if name and kind in KINDS:
            files.append(SourceFile(inputs_dir / label, label, kind, _hints(label, kind, settings)))
        else:
            strays.append(label)
    notices = [Notice("inputs", _describe_strays(strays), "warning")] if strays else []
    if not any(file.kind == "quotes" for file in files):
        problem = f"There is no file in {inputs_dir / 'quotes'}. Put at least one file of CDS quotes there."
        raise InputError(" ".join([problem, *(notice.message for notice in notices)]))
    for source in settings.sources:
        if source.query is None and not any(_matching(file.label, [source]) for file in files):
            message = (
                f'The [[sources]] entry with files = "{source.files}" matches no file. '
                f"Write the path as it stands under the inputs folder, such as {files[-1].label}."
            )
            notices.append(Notice("inputs", message, "warning"))
    return files, notices


def _matching(label: str, sources: Sequence[Source]) -> Source | None:
    names = {label, as_delivered(label), label.replace("/archive/", "/", 1)}
    matched = [source for source in sources if any(hints_for(name, [source]) for name in names)]
    return hints_for(label, [source.model_copy(update={"files": "*"}) for source in matched])


def _hints(label: str, kind: str, settings: Settings) -> Source | None:
    """Pairs such as EURUSD can be read only against a currency, which is by default the reporting one."""
    hints = _matching(label, settings.sources)
    if kind != "fx" or settings.market.currency is None or (hints and hints.quote_currency):
        return hints
    return (hints or Source(files=label)).model_copy(update={"quote_currency": settings.market.currency})


def lateness(label: str) -> tuple[object, ...]:
    """Sorts by path, without regard to case or extension and with numbers by value.

    So `day9.csv` precedes `day10.csv`, and `quotes.csv` precedes `quotes-corrected.csv`.
    """
    path = PurePosixPath(as_delivered(label.casefold()))
    parts = [re.split(r"([0-9]+)", part) for part in (*path.parts[:-1], path.stem)]
    return [[int(piece) if n % 2 else piece for n, piece in enumerate(part)] for part in parts], label


def _walk(inputs_dir: Path) -> Iterator[Path]:
    if not inputs_dir.is_dir():
        return
    for root, folders, names in os.walk(inputs_dir, onerror=_refuse, followlinks=True):
        here = Path(root)
        # A link to a folder that is already on the way here would be walked without end.
        above = {folder.resolve() for folder in (here, *here.parents)}
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__MACOSX")) and (here / name).resolve() not in above
        ]
        yield from filter(is_data_file, (here / name for name in names))


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename} cannot be listed ({error.strerror}). Make it readable.") from error


def _describe_strays(labels: list[str]) -> str:
    near = difflib.get_close_matches(labels[0].partition("/")[0].casefold(), KINDS, n=1)
    where = f"Did you mean the folder {near[0]}/?" if near else f"The folders are {', '.join(KINDS)}."
    return f"Not read, for lying outside the folder of any kind of input: {listed(labels)}. {where}"
