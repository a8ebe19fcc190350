"""Credit events and their auctions."""

import pandas as pd

from cdsrisk.readers.context import Context
from cdsrisk.readers.tables.record_lists import Records


def credit_events(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    """A list of auctions gives no event dates, but by its auction an event is certainly known."""
    if "final_price" in rows and 0 < rows["final_price"].max() < 1:
        context.warn(
            "Every final price is below 1, and was read as points of 100. "
            "If they are fractions, head the column `final price (decimal)`."
        )
    if "event_date" in rows and rows["event_date"].notna().all():
        return rows
    context.warn(
        "Where there is no event date, the event was dated on its auction, which is some weeks late. "
        "Add the column `event_date`."
    )
    auctions = rows["auction_date"]
    return rows.assign(event_date=rows.get("event_date", auctions).fillna(auctions))
