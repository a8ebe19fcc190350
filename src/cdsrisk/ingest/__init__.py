"""From the files of an inputs folder to validated, reconciled tables."""

from cdsrisk.ingest.pipeline import Ingested, ingest
from cdsrisk.ingest.preview import preview_notices

__all__ = ["Ingested", "ingest", "preview_notices"]
