"""The copula that joins the held entities, from the `[credit]` settings."""

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.groups import UNASSIGNED, group_labels
from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk.copula import Copula
from cdsrisk.credit_risk.correlation import Spectrum, correlation_spectrum, fit_loadings, pairwise_correlation
from cdsrisk.errors import SettingsError
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.rating_spreads import BENCHMARK_YEARS
from cdsrisk.measures.credit_var.weekly_moves import FEWEST_WEEKS, nearest_tenor, weekly_ratios
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.credit import DEFAULT_CORRELATION, Credit, FactorModel

_TOPIC = "correlation"


def entity_copula(
    history: History, book: Book, curves: Ints, pooled: Bools, settings: Settings
) -> tuple[Copula, list[Notice]]:
    """`curves` has one of the book's curves for each entity, and `pooled` marks an index without members."""
    options = settings.credit
    notices: list[Notice] = []
    if isinstance(options.correlation, FactorModel):
        first = np.zeros(len(book.curves) + 1, dtype=np.int64)
        first[book.positions.curve] = np.arange(len(book.positions))
        labels = group_labels(history, book.as_of, book.positions.take(first[curves]), ("sector", "region"))
        groups = {group: np.where(names == UNASSIGNED, "", names) for group, names in labels.items()}
        loadings, notices = _factor_loadings(groups, options.correlation, options)
    elif options.correlation == "estimated":
        tenors = nearest_tenor(book, curves, np.full(len(curves), BENCHMARK_YEARS))
        changes = np.log(weekly_ratios(history, book, settings)[1][curves, tenors]).T
        # An index moves with the market far more closely than any of its members does.
        changes[:, pooled] = np.nan
        loadings, notices = _estimated_loadings(changes, options)
    else:
        loadings = np.full((len(curves), 1), np.sqrt(options.correlation))
    freedom = options.degrees_of_freedom if options.copula == "student_t" else None
    return Copula(book.entity[curves].tolist(), loadings, freedom), notices


def _factor_loadings(
    groups: dict[str, Labels], model: FactorModel, options: Credit
) -> tuple[Floats, list[Notice]]:
    keys = {label: group_key(label) for label in set().union(*groups.values())}
    held = [{keys[label] for label in labels} - {""} for labels in groups.values()]
    factors = sorted(set().union(*(link.factors for link in model.links), *held))
    number = {name: index for index, name in enumerate(factors)}
    root, notices = _linked_root(number, model, options)
    blocks = [np.full((len(groups["sector"]), 1), np.sqrt(model.market))]
    for (kind, labels), share in zip(groups.items(), (model.sector, model.region), strict=True):
        with_unknown = np.vstack([root, np.zeros(len(factors))])
        blocks.append(np.sqrt(share) * with_unknown[[number.get(keys[label], -1) for label in labels]])
        if share and (unknown := np.count_nonzero(labels == "")):
            message = (
                f"{unknown} of {len(labels)} held entities have no {kind}, so they share no {kind} factor."
            )
            notices.append(Notice(_TOPIC, f"{message} Add it to inputs/entities.", "warning"))
    for link in model.links:
        if not any(link.factors <= labels for labels in held):
            message = (
                f"The link between {' and '.join(map(repr, link.between))} joins no two sectors or regions "
                "that are held. Check its spelling in `credit.correlation.links`."
            )
            notices.append(Notice(_TOPIC, message, "warning"))
    return np.hstack(blocks), notices


def _linked_root(number: dict[str, int], model: FactorModel, options: Credit) -> tuple[Floats, list[Notice]]:
    """The symmetric square root of the factors' correlations, which leaves an unlinked factor to itself."""
    matrix = np.eye(len(number))
    if not model.links:
        return matrix, []
    for link in model.links:
        first, second = (number[name] for name in link.factors)
        matrix[first, second] = matrix[second, first] = link.correlation
    spectrum = correlation_spectrum(matrix)
    notices = _if_invalid(spectrum, matrix, "that `credit.correlation.links` describes", options)
    return (spectrum.components @ spectrum.vectors.T).round(12), notices


def _estimated_loadings(changes: Floats, options: Credit) -> tuple[Floats, list[Notice]]:
    """From weekly log changes shaped (week, entity)."""
    names = changes.shape[1]
    matrix = pairwise_correlation(changes, FEWEST_WEEKS)
    np.fill_diagonal(matrix, np.nan)
    known = ~np.isnan(matrix).all(axis=1)
    lacking = f"have no {FEWEST_WEEKS} weeks of moving spreads in common with another held entity"
    if not known.any():
        message = f"The held entities {lacking}, so their correlation is taken as {DEFAULT_CORRELATION}."
        return np.full((names, 1), np.sqrt(DEFAULT_CORRELATION)), [Notice(_TOPIC, message, "warning")]
    matrix = matrix[np.ix_(known, known)]
    matrix[np.isnan(matrix)] = np.nanmean(matrix)
    np.fill_diagonal(matrix, 1)
    spectrum = correlation_spectrum(matrix)
    notices = _if_invalid(spectrum, matrix, "estimated from spreads with gaps", options)
    fitted = fit_loadings(spectrum, options.factors)
    loadings = np.tile(fitted.mean(axis=0), (names, 1))
    loadings[known] = fitted
    if not known.all():
        message = (
            f"{names - known.sum()} of {names} entities {lacking}, so they take the others' mean loadings."
        )
        notices.append(Notice(_TOPIC, message, "warning"))
    return loadings, notices


def _if_invalid(spectrum: Spectrum, matrix: Floats, which: str, options: Credit) -> list[Notice]:
    if spectrum.valid:
        return []
    fault = (
        f"The correlation matrix {which} is not positive semidefinite: its least eigenvalue is "
        f"{spectrum.values[-1]:.3g}."
    )
    if options.invalid_correlation == "refuse":
        raise SettingsError(
            f'{fault} Change `credit.correlation`, or set `credit.invalid_correlation = "repair"`.'
        )
    components = spectrum.components
    change = np.abs(components @ components.T - matrix).max()
    message = (
        f"{fault} It was repaired, which moved a correlation by up to {change:.3g}. "
        '`credit.invalid_correlation = "refuse"` stops the run instead.'
    )
    return [Notice(_TOPIC, message, "warning")]
