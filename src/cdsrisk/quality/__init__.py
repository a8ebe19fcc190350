"""The checks on inputs and results, and their evaluation by Great Expectations."""

from cdsrisk.quality.results import check_results

__all__ = ["check_results"]
