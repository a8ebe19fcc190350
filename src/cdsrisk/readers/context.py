"""The file being read, and what there is to tell its owner."""

import glob
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cdsrisk.errors import InputError
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings.sources import Source


class NoTableError(InputError):
    """A sheet, or part of one, holds no table of the kind. The file may still hold one elsewhere."""


@dataclass(frozen=True)
class Context:
    label: str
    kind: str
    hints: Source
    notices: list[Notice] = field(default_factory=list)
    hinted_columns: set[str] = field(default_factory=set)
    """The keys of the `columns` hint that have found their column."""

    def tell(self, message: str, severity: Literal["info", "warning"] = "info") -> None:
        notice = Notice(self.kind, f"{self.label}: {message}", severity)
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self, message: str) -> None:
        self.tell(message, "warning")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.label}: {problem}")

    def ask(self, problem: str, *lines: str) -> InputError:
        """The error for something that the file cannot settle, with the settings that would."""
        return self.error(f"{problem} {self.remedy(*lines)}")

    def remedy(self, *lines: str) -> str:
        entry = "\n".join(["[[sources]]", f"files = {toml_text(glob.escape(self.label))}", *lines])
        return f"Say so in cdsrisk.toml:\n\n{entry}"


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def column_hint(heading: str, meaning: str) -> str:
    return columns_hint({heading: meaning})


def columns_hint(meanings: Mapping[str, str]) -> str:
    pairs = (f"{toml_text(heading)} = {toml_text(meaning)}" for heading, meaning in meanings.items())
    return f"columns = {{ {', '.join(pairs)} }}"


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Sequence[str], most: int = 6) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more
