"""From the files of an inputs folder to validated, reconciled tables."""

from cdsrisk.ingest.pipeline import Ingested, ingest
from cdsrisk.ingest.preview import preview_notices

doubts = preview_notices

__all__ = ["Ingested", "doubts", "ingest", "preview_notices"]
