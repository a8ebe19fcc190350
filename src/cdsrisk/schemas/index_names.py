"""The standard index families, and the many ways in which their names are written."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files

from cdsrisk.schemas.inputs import SENIOR

_MATURITY = re.compile(r"\b\d{1,2}/(\d{1,2}/)?\d{2,4}\b")
_PUBLISHER = re.compile(r"^(IHS |MARKIT |S P |DOW JONES |DJ )+")
_WORD = re.compile(
    r" ?(?:(?P<tenor>10|[1-9]) ?(?:YEARS?|YRS?|Y)(?![A-Z])"
    r"|(?:VERSION|V) ?(?P<version>\d{1,2})(?!\d)"
    r"|(?:SERIES|SER|S)? ?(?P<series>\d{1,2})(?!\d)"
    r"|(?P<price>PRC|PRICE)|(?P<spread>SPRD|SPREAD)"
    r"|(?:CDSI|CDS|GENERIC|GEN|ON THE RUN|OTR|INDEX|CORP|CURNCY|CBIN|CMAN|CBIL|USD|EUR)(?![A-Z]))"
)
_BRAND = re.compile("CDX|ITR|IBOX|XOVER|FIN", re.IGNORECASE)
_ANY_INDEX = re.compile(r"(CDX|ITRAXX|ITRX) .")


@dataclass(frozen=True, eq=False)
class Family:
    """The fields are explained in `index_families.toml`."""

    name: str
    spellings: str
    currency: str
    size: int
    coupon_bp: float
    recovery: float
    march_2020: int
    quoted_in_price: bool = False
    roll_day: int = 20
    seniority: str = SENIOR
    late_starts: Mapping[str, datetime.date] = field(default_factory=dict)

    def start(self, series: int) -> datetime.date:
        """The first day on which a series trades."""
        year, autumn = divmod(series - self.march_2020, 2)
        day = datetime.date(2020 + year, 9 if autumn else 3, self.roll_day)
        weekend = 7 - day.weekday() if day.weekday() > 4 else 0
        return self.late_starts.get(str(series), day + datetime.timedelta(weekend))

    def maturity(self, series: int, years: int = 5) -> datetime.date:
        year, autumn = divmod(series - self.march_2020, 2)
        return datetime.date(2020 + year + years, 12 if autumn else 6, 20)

    def on_the_run(self, date: datetime.date) -> int:
        """The newest series that trades on a date."""
        series = self.march_2020 + 2 * (date.year - 2020) + 1
        while self.start(series) > date:
            series -= 1
        return series


@dataclass(frozen=True)
class IndexName:
    """What a standard index's name says."""

    family: Family
    series: int | None = None
    """None for a generic name, which means whichever series is on the run."""
    version: int | None = None
    tenor: str | None = None
    in_price: bool | None = None
    """Whether its quotes are prices or spreads, if the name says."""

    @property
    def name(self) -> str:
        return self.family.name if self.series is None else f"{self.family.name} {self.series}"


@cache
def families() -> Mapping[str, Family]:
    declared = tomllib.loads(files(__package__).joinpath("index_families.toml").read_text(encoding="utf-8"))
    return {name: Family(name, **terms) for name, terms in declared.items()}


def index_name(text: str) -> str | None:
    """The one spelling of a standard index: `CDX IG 43`, or generic, `CDX IG`. None for any other name."""
    parsed = parse_index(text)
    return parsed.name if parsed else None


@lru_cache(maxsize=16_384)
def parse_index(text: str) -> IndexName | None:
    """None unless every word is understood, so that a tranche or a sub-index never passes for the index."""
    if not _BRAND.search(text):
        return None
    words = _words(text)
    for family in families().values():
        head = re.match(family.spellings.replace(" ", " ?"), words)
        if head and (said := _read_rest(words[head.end() :])) is not None:
            series, version = (int(said[key]) if key in said else None for key in ("series", "version"))
            tenor = f"{said['tenor']}Y" if "tenor" in said else None
            in_price = True if "price" in said else False if "spread" in said else None
            return IndexName(family, series, version, tenor, in_price)
    return None


def looks_like_index(text: str) -> bool:
    """It is a standard index, or at least bears the brand of one."""
    return bool(_BRAND.search(text) and (_ANY_INDEX.match(_words(text)) or parse_index(text)))


def _words(text: str) -> str:
    return _PUBLISHER.sub("", re.sub(r"[^A-Z0-9%]+", " ", _MATURITY.sub("", text.upper())).strip())


def _read_rest(rest: str) -> dict[str, str] | None:
    # Bloomberg's short tickers run the tenor and the series together: CDXIG543.
    rest = re.sub(r"^(10|[357])(\d\d)\b", r"\1Y S\2", rest)
    said: dict[str, str] = {}
    while rest:
        word = _WORD.match(rest)
        if word is None or word.lastgroup in said:
            return None
        if word.lastgroup:
            said[word.lastgroup] = word[word.lastgroup]
        rest = rest[word.end() :]
    return said
