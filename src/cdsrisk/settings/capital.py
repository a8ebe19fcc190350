"""Regulatory capital."""

from typing import Literal

from cdsrisk.settings.section import Section


class Capital(Section):
    """Standardised market-risk capital and desk backtests. Without this section, neither is computed."""

    rules: Literal["basel"] = "basel"
    """The rule book: the Basel Framework, as in force from 2023."""
    reduced_weights: bool = False
    """Whether to take the lower weights that a bank may choose for liquid currencies and covered bonds."""
    exempt_sovereigns: bool = False
    """Whether sovereigns weigh nothing in the default risk charge, as a supervisor may allow."""
    curvature: Literal["options", "all"] = "options"
    """Whether curvature is charged on `options` alone, or on `all` positions, as a bank may choose."""
