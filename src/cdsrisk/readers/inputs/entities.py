"""What is known of each reference entity."""

import re

import pandas as pd

from cdsrisk.readers.context import Context
from cdsrisk.readers.tables.record_lists import Records


def entities(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    """A ticker is one more alias."""
    names = [name for name in ("aliases", "ticker") if name in rows]
    if not names:
        return rows
    joined = rows[names].astype(object).fillna("").agg("|".join, axis=1)
    aliases = ["|".join(dict.fromkeys(filter(None, map(str.strip, re.split("[|;]", t))))) for t in joined]
    return rows.drop(columns=names).assign(aliases=[text or None for text in aliases])
