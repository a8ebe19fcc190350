"""From the files of an inputs folder to validated, reconciled tables.

`deliveries` reads each file once, `screening` checks its rows, and `pipeline` joins the steps. Quotes go a
few months at a time (`periods`, `accepted`), so that a new day does not cost the whole history.
"""

from cdsrisk.ingest.accepted import Part
from cdsrisk.ingest.pipeline import Ingested, ingest
from cdsrisk.ingest.preview import preview_notices
from cdsrisk.ingest.workspace import ingest_workspace, suites_folder

__all__ = ["Ingested", "Part", "ingest", "ingest_workspace", "preview_notices", "suites_folder"]
