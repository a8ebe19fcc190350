"""Market VaR and ES from arrays of spread changes and P/L. Each method is one module behind `Method`."""

from cdsrisk.market_risk.changes import Changes
from cdsrisk.market_risk.ewhs import Ewhs
from cdsrisk.market_risk.filtered import Filtered
from cdsrisk.market_risk.historical import Historical
from cdsrisk.market_risk.method import Method
from cdsrisk.market_risk.monte_carlo import MonteCarlo
from cdsrisk.market_risk.parametric import Parametric
from cdsrisk.market_risk.tail import Tail

__all__ = ["Changes", "Ewhs", "Filtered", "Historical", "Method", "MonteCarlo", "Parametric", "Tail"]
