"""Rating migration and credit VaR."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from cdsrisk.ratings.generator import Adjustment
from cdsrisk.ratings.matrix import Withdrawn
from cdsrisk.schemas.groups import group_key
from cdsrisk.settings.section import Section

DEFAULT_CORRELATION = 0.2


class Matrix(Section):
    """The transition matrix and its scaling."""

    source: Literal["auto", "sp_1981_2011", "sp_1981_2019", "cohort", "duration", "aalen_johansen"] = "auto"
    """The one-year matrix: a built-in S&P study, or an estimate from the rating history. `auto` is the
    file in `inputs/matrices`, else `sp_1981_2011`."""
    withdrawn: Withdrawn = "non_default"
    """Where the mass of withdrawn ratings goes: over the `non_default` states in proportion, over `all`
    states, or onto the `diagonal`."""
    adjustment: Adjustment = "projection"
    """How the matrix logarithm is made a valid generator: `projection` onto the nearest one, or the
    `diagonal` or `weighted` adjustment."""
    scale: Literal["grades", "notches"] = "grades"
    """The states of an estimated matrix: 7 grades, or 17 notches."""
    estimation_years: int | None = Field(None, ge=1, le=200)
    """How many years of rating history the estimators read. By default, all of it."""
    minimum_entity_years: float = Field(50, gt=0)
    """Where an estimate is the source, a rating observed for less than this takes its row from S&P."""


class CreditMetrics(Section):
    """One-week CreditMetrics VaR. Its copula, correlation and seed are those of `[credit]`."""

    premiums: Literal["average", "close"] = "average"
    """Whether market scenarios come from weekly averages or from Friday closes."""
    quantile: Literal["interpolated", "discrete"] = "interpolated"
    """Whether losses are interpolated within each rating, or read as they stand."""
    simulations: int = Field(10_000, ge=1000, le=10_000_000)
    """Sets of ratings simulated for a book of several entities, rounded up to a multiple of 2,048."""
    rating_sets: int = Field(200, ge=20, le=100_000)
    """At most this many of them represent the rest. Each is stored with all its market scenarios."""


class FactorLink(Section):
    """A correlation between the factors of two sectors, or of two regions."""

    between: tuple[str, str]
    """The two sectors or regions, named as in the inputs. Case and spacing do not matter."""
    correlation: float = Field(ge=-1, le=1)
    """The correlation of their factors."""

    @property
    def factors(self) -> frozenset[str]:
        return frozenset(map(group_key, self.between))


class FactorModel(Section):
    """The shares of a credit index's variance that are common to all, to a sector and to a region."""

    market: float = Field(0.15, ge=0, lt=1)
    """The correlation of any two entities."""
    sector: float = Field(0.10, ge=0, lt=1)
    """What being in the same sector adds."""
    region: float = Field(0.05, ge=0, lt=1)
    """What being in the same region adds."""
    links: tuple[FactorLink, ...] = ()
    """Correlations between factors, which are otherwise independent."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.market + self.sector + self.region >= 1:
            raise ValueError("`market`, `sector` and `region` must add up to less than 1")
        pairs = {link.factors for link in self.links}
        if len(pairs) < len(self.links) or any(len(pair) == 1 for pair in pairs):
            raise ValueError("each link must join two different factors, and no pair may be given twice")
        return self


def _kind_of_correlation(value: Any) -> str:
    if isinstance(value, dict | FactorModel):
        return "model"
    return "word" if isinstance(value, str) else "number"


# Tagged, so that a mistake is explained for the form that was meant and not for all three.
Correlation = Annotated[
    Annotated[float, Field(ge=0, lt=1), Tag("number")]
    | Annotated[Literal["estimated"], Tag("word")]
    | Annotated[FactorModel, Tag("model")],
    Discriminator(_kind_of_correlation),
]


class Credit(Section):
    """Portfolio credit VaR."""

    mode: Literal["migration", "default"] = "migration"
    """Whether changes of rating count as gains and losses, or only defaults."""
    correlation: Correlation = DEFAULT_CORRELATION
    """Between entities' credit indices: one number; a factor model such as
    `{ market = 0.15, sector = 0.1, region = 0.05 }`; or `"estimated"` from weekly spread changes."""
    confidence: tuple[Annotated[float, Field(ge=0.5, lt=1)], ...] = Field((0.99, 0.999), min_length=1)
    """Confidence levels, as fractions."""
    scenarios: int = Field(100_000, ge=1000, le=50_000_000)
    """How many scenarios are simulated for each book and horizon."""
    horizons: tuple[Literal["1W", "1Y"], ...] = ("1W", "1Y")
    """The horizons. An empty list switches portfolio credit VaR off."""
    copula: Literal["gaussian", "student_t"] = "gaussian"
    """How credit indices depend on each other. Under `student_t`, extremes come together more often."""
    degrees_of_freedom: float = Field(8, ge=2, le=1000)
    """Of the `student_t` copula."""
    factors: int = Field(3, ge=1, le=50)
    """At most this many common factors are fitted to an `estimated` correlation."""
    invalid_correlation: Literal["repair", "refuse"] = "repair"
    """What happens to a correlation matrix that is not positive semidefinite."""
    recovery: Literal["fixed", "beta"] = "fixed"
    """Whether a default recovers the curve's recovery rate, or a beta variable with that mean."""
    recovery_deviation: float = Field(0.25, gt=0, lt=0.5)
    """The standard deviation of a `beta` recovery."""
    revaluation: Literal["auto", "hazards", "spreads"] = "auto"
    """What a migration does to a spread, here and in CreditMetrics VaR: add the change in the rating
    `hazards` times the loss rate, or scale by the ratio of the ratings' market `spreads`. `auto` is `spreads`
    here, and `hazards` in CreditMetrics VaR."""
    disputed: Literal["market", "agency"] = "market"
    """Where a spread implies a rating two grades or more below the agency's: whether the entity starts from
    one grade above the implied rating, or from the agency's all the same."""
    unrated: Literal["implied", "exclude"] = "implied"
    """Whether an entity without a rating takes the one that its spread implies, or is left out."""
    importance_sampling: bool = True
    """Whether bad states of the economy are drawn more often and weighted down."""
    seed: int = Field(0, ge=0)
    """The seed of the simulations, and of the estimators' confidence intervals."""

    @field_validator("confidence", "horizons")
    @classmethod
    def _each_once(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(sorted(set(values)))
