"""What a market VaR method is."""

from typing import ClassVar, Protocol

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market_risk.changes import Changes
from cdsrisk.market_risk.tail import Confidences, Tail


class Method(Protocol):
    """History becomes shocks; the caller prices them; the P/L becomes risk.

    The last axis of every array runs over scenarios, and NaN marks one that a row does not have. P/L is
    positive for a gain.
    """

    dated: ClassVar[bool]
    """Scenario k is the change that ended on day k of the window, oldest first."""
    linear: ClassVar[bool]
    """The P/L must be the shocks times the sensitivities."""

    def shocks(self, changes: Changes) -> Floats:
        """Changes over the horizon that might come next."""

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        """VaR and ES of each row of P/L."""

    def split(self, parts: Floats, names: Ints, confidence: Confidences) -> Tail:
        """Each row's contribution to the risk of the rows' sum. `names` numbers each row's entity."""

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        """The outcomes from which each row's risk can be recomputed, and their probabilities."""
