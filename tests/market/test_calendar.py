import datetime as dt

import numpy as np
import pytest

from cdsrisk.errors import InputError, LateDataError
from cdsrisk.market.calendar import business_date, quoted_date, week_ends
from cdsrisk.settings.operations import Schedule

QUOTED = np.array(["2024-03-27", "2024-03-28", "2024-04-01", "2024-04-02"], dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("slot", "schedule", "expected"),
    [
        ("2024-01-10T00:00Z", {}, "2024-01-09"),  # 19:00 in New York
        ("2024-01-09T22:00Z", {"timezone": "Asia/Tokyo"}, "2024-01-10"),
        ("2024-01-13T15:00Z", {}, "2024-01-12"),  # a Saturday
        ("2024-07-04T23:00Z", {}, "2024-07-04"),
        ("2024-07-04T23:00Z", {"calendar": "NYSE"}, "2024-07-03"),
        ("2024-01-01T18:00Z", {"calendar": "GB", "timezone": "Europe/London"}, "2023-12-29"),
        ("2024-03-29T23:00Z", {"calendar": "US"}, "2024-03-28"),  # Good Friday
        ("2024-10-14T23:00Z", {"calendar": "US"}, "2024-10-11"),  # Columbus Day, when bond markets close
        ("2024-04-01T18:00Z", {"calendar": "GB"}, "2024-03-28"),  # Easter Monday
        ("2024-08-26T18:00Z", {"calendar": "GB"}, "2024-08-23"),
        ("2024-03-29T18:00Z", {"calendar": "FR"}, "2024-03-28"),
        ("2024-01-09T23:00Z", {"holidays": ["2024-01-09", "2024-01-08"]}, "2024-01-05"),
        ("2024-01-15T12:00Z", {"lag_days": 1}, "2024-01-12"),
        ("2024-01-13T12:00Z", {"lag_days": 1}, "2024-01-12"),
        ("2024-01-16T12:00Z", {"lag_days": 1, "calendar": "NYSE"}, "2024-01-12"),
    ],
)
def test_a_slot_has_one_business_date(slot, schedule, expected):
    assert str(business_date(dt.datetime.fromisoformat(slot), Schedule(**schedule))) == expected


def test_another_days_quotes_never_stand_in():
    assert str(quoted_date(QUOTED, None)) == "2024-04-02"
    with pytest.raises(LateDataError, match="the last are for 2024-04-02"):
        quoted_date(QUOTED, np.datetime64("2024-04-03"))
    with pytest.raises(InputError, match="2024-03-28 or 2024-04-01"):
        quoted_date(QUOTED, np.datetime64("2024-03-29"))


def test_a_week_ends_on_its_last_quoted_day():
    assert week_ends(QUOTED).astype(str).tolist() == ["2024-03-28", "2024-04-02"]
