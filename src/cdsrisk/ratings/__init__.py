"""Rating hazards and transition matrices: published, estimated, and scaled to any horizon."""

from cdsrisk.ratings.estimators import Estimate, confidence_intervals, estimate_matrix
from cdsrisk.ratings.generator import ScaledMatrix, scale_matrix
from cdsrisk.ratings.matrix import TransitionMatrix, complete_matrix, rating_hazards
from cdsrisk.ratings.published import SP_1981_2011, SP_1981_2019
from cdsrisk.ratings.spells import Spells, rating_spells
from cdsrisk.ratings.spreads import implied_ratings
from cdsrisk.schemas.grades import GRADES

__all__ = [
    "GRADES",
    "SP_1981_2011",
    "SP_1981_2019",
    "Estimate",
    "ScaledMatrix",
    "Spells",
    "TransitionMatrix",
    "complete_matrix",
    "confidence_intervals",
    "estimate_matrix",
    "implied_ratings",
    "rating_hazards",
    "rating_spells",
    "scale_matrix",
]
