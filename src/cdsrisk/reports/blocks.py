"""What a page is made of. Every string here is plain text, which the template escapes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from cdsrisk.reports.cells import Cells
from cdsrisk.reports.figures import Figure
from cdsrisk.schemas.notice import Notice

Tone = Literal["plain", "good", "warn", "bad"]


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Chart:
    figure: Figure


@dataclass(frozen=True)
class Grid:
    """A table that the reader can sort, and filter and page through when it is longer than `page`."""

    columns: Mapping[str, Cells]
    page: int = 15


@dataclass(frozen=True)
class Switch:
    """Views of which the reader sees one. A view's key has a choice for each label; the first is shown."""

    labels: tuple[str, ...]
    views: Mapping[tuple[str, ...], Sequence["Block"]]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str = ""
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Notices:
    notices: Sequence[Notice]


Block = Text | Chart | Grid | Switch | Tiles | Notices


@dataclass(frozen=True)
class Panel:
    title: str
    blocks: Sequence[Block]
    caption: str = ""
    half: bool = False
    """Whether it shares its row with the next panel on a wide screen."""


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    panels: Sequence[Panel]
    lead: str = ""
    topics: tuple[str, ...] = ()
    """The notices about these point to this section, or stand in it."""
