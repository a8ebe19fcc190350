"""Rating migration, CreditMetrics VaR and portfolio credit VaR."""

from cdsrisk.measures.credit_var.credit_var_tables import credit_var
from cdsrisk.measures.credit_var.creditmetrics import creditmetrics_forecast
from cdsrisk.measures.credit_var.creditmetrics_tables import creditmetrics_var
from cdsrisk.measures.credit_var.migration import migration_tables

__all__ = ["credit_var", "creditmetrics_forecast", "creditmetrics_var", "migration_tables"]
