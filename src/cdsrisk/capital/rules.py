"""The parameters of `basel.toml`, and the buckets, vertices and weights that they assign."""

import tomllib
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats, Ints
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.groups import group_key

BASEL = tomllib.loads(files(__package__).joinpath("basel.toml").read_text(encoding="utf-8"))
CREDIT, RATES, FX, DEFAULT_RISK = (BASEL[name] for name in ("credit", "rates", "fx", "default"))
PERCENT = 0.01
INVESTMENT_GRADES = ("AAA", "AA", "A", "BBB")

_SECTORS = {group_key(name): int(bucket) for bucket, names in CREDIT["sectors"].items() for name in names}


def credit_bucket(sector: str, notch: str) -> int:
    """An unrated name counts as below investment grade."""
    bucket: int = _SECTORS.get(group_key(sector), CREDIT["other_bucket"])
    if bucket < CREDIT["covered_bucket"] and grade_of(notch) not in INVESTMENT_GRADES:
        bucket += CREDIT["high_yield_offset"]
    return bucket


def index_bucket(family: str) -> int:
    """Of an index that is not looked through."""
    return int(CREDIT["index_buckets"][family not in CREDIT["investment_grade_indices"]])


def credit_weight(bucket: int, notch: str, reduced: bool) -> float:
    """`reduced`, here and below, takes the lower weights that the rules leave to a bank's discretion."""
    if reduced and bucket == CREDIT["covered_bucket"] and grade_of(notch) in ("AAA", "AA"):
        return PERCENT * float(CREDIT["reduced_covered_weight"])
    return PERCENT * float(CREDIT["weights"][bucket - 1])


def rate_weight(currency: str, vertex: float | None, reporting: str, reduced: bool) -> float:
    """Inflation and cross-currency basis have no vertex."""
    weights = dict(zip(RATES["vertices"], RATES["weights"], strict=True))
    weight = RATES["inflation_and_basis_weight"] if vertex is None else weights[vertex]
    return _relieved(weight, reduced and currency in (*RATES["liquid"], reporting))


def fx_weight(currency: str, reporting: str, reduced: bool) -> float:
    return _relieved(FX["weight"], reduced and {currency, reporting} <= set(FX["liquid"]))


def default_bucket(bucket: int) -> str:
    """From the credit-spread bucket."""
    return next((name for name, own in DEFAULT_RISK["buckets"].items() if bucket in own), "corporates")


def default_weight(notch: str) -> float:
    return PERCENT * float(DEFAULT_RISK["weights"][grade_of(notch)])


def maturity_scale(years: ArrayLike) -> Floats:
    """What a jump to default is multiplied by, for the life that its position has left."""
    return np.asarray(np.clip(np.asarray(years, dtype=float), DEFAULT_RISK["shortest_years"], 1))


def vertex_shares(years: ArrayLike, vertices: ArrayLike) -> Floats:
    """Shaped (term, vertex): each term split linearly between its neighbours, or given whole to an end."""
    knots = np.asarray(vertices, dtype=float)
    return np.column_stack([np.interp(np.asarray(years, float), knots, unit) for unit in np.eye(len(knots))])


def between_credit_buckets(buckets: Ints) -> Floats:
    """The correlation of each pair of different buckets."""
    sectors = np.eye(CREDIT["covered_bucket"])
    for sector, later in enumerate(CREDIT["between_sectors"]):
        sectors[sector, sector + 1 :] = sectors[sector + 1 :, sector] = PERCENT * np.array(later)
    high_yield, index = buckets > CREDIT["covered_bucket"], np.isin(buckets, CREDIT["index_buckets"])
    sector = (buckets - 1) % CREDIT["high_yield_offset"]
    quality = np.where(high_yield == high_yield[:, None], 1, PERCENT * CREDIT["other_quality"])
    gamma: Floats = sectors[np.ix_(sector, sector)] * quality
    gamma[index | index[:, None]] = PERCENT * CREDIT["index_to_sector"]
    gamma[index & index[:, None]] = PERCENT * CREDIT["between_indices"]
    other = buckets == CREDIT["other_bucket"]
    gamma[other | other[:, None]] = 0
    return gamma


def between_names(buckets: Ints) -> Floats:
    """The correlation of two names within each bucket."""
    is_index = np.isin(buckets, CREDIT["index_buckets"])
    rho: Floats = PERCENT * np.where(is_index, CREDIT["other_index"], CREDIT["other_name"])
    return rho


def multiplier(exceptions: int) -> float:
    """Of internal-model capital, from a year's exceptions at 99%."""
    steps = BASEL["backtest"]["multipliers"]
    return float(steps[min(exceptions, len(steps) - 1)])


def _relieved(weight: float, relief: bool) -> float:
    return PERCENT * weight / (2**0.5 if relief else 1)
