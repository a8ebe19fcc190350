"""Value at risk for credit default swaps."""

import os
from typing import TYPE_CHECKING

from cdsrisk.environment import settle_caches

if TYPE_CHECKING:
    from cdsrisk.notebook import Published

# Prefect and Great Expectations read these as they are imported. A user's own value wins.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_WORKER_WEBSERVER_HOST": "127.0.0.1",
}.items():
    os.environ.setdefault(_name, _value)

settle_caches()

__version__ = "0.2.0"


def open(folder: str | os.PathLike[str] = ".") -> "Published":
    """A workspace's published tables, and what-if, as DataFrames."""
    from cdsrisk.notebook import Published

    return Published(folder)
