"""Rating migration, CreditMetrics VaR and portfolio credit VaR."""

from cdsrisk.measures.credit.migration import migration_tables

__all__ = ["migration_tables"]
