"""Rating migration and credit VaR."""

from cdsrisk.options.section import Section


class Matrix(Section):
    """The transition matrix and its scaling."""


class CreditMetrics(Section):
    """One-week CreditMetrics VaR."""


class Credit(Section):
    """Portfolio credit VaR."""
