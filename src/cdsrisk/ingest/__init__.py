"""From the files of an inputs folder to validated, reconciled tables."""

from cdsrisk.ingest.pipeline import Ingested, ingest
from cdsrisk.ingest.preview import doubts

__all__ = ["Ingested", "doubts", "ingest"]
