"""Funds' tables against a plain reading, with each table's columns and scale model-labelled."""

import csv
import re

import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import read_file
from cdsrisk.schemas.index_names import index_name
from cdsrisk.settings.sources import Source

# The places of the entity, side, coupon in percent, maturity and notional, and the notional's scale.
PLAIN_READINGS = {
    (1, 2, 3, 4, 5, 1): (1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14, 29, 34),
    (1, 2, 3, 4, 5, 1000): (24, 26),
    (1, 2, 3, 4, 6, 1): (8, 16, 17, 18, 19, 20, 21),
    (1, 2, 5, 6, 4, 1): (15, 22, 23, 35),
    (0, 2, 3, 4, 5, 1): (25, 30),
    (0, 2, 4, 5, 3, 1000): (27, 28, 37),
    (1, 2, 4, 5, 3, 1): (32,),
    (0, 1, 2, 3, 4, 1): (33,),
}
SWAPPED = {"Swap Counterparty": "entity", "Reference Entity": "counterparty"}
WITHOUT_THEIR_SCALE = {4, 5, 6, 10, 11, 12, 13, 14, 29, 30}


def read_fund(real_data, number, **hints):
    path = real_data / "positions" / "funds" / f"fund-{number:02}.csv"
    return path, read_file(path, "positions", Source(files="*", **hints), label=path.name)


@pytest.mark.parametrize(
    ("places", "number"), [(p, n) for p, numbers in PLAIN_READINGS.items() for n in numbers]
)
def test_a_table_equals_its_plain_reading(real_data, places, number):
    path, reading = read_fund(real_data, number, columns=SWAPPED if number == 28 else {})
    with path.open(newline="", encoding="utf-8") as file:
        plain = [[" ".join(row[place].split()) for place in places[:5]] for row in csv.reader(file)][1:]
    for row, (name, side, coupon, maturity, notional) in zip(reading.rows.itertuples(), plain, strict=True):
        before_obligation = re.split(r",? ?\d+\.\d+%| Multiple Obl|:$", name)[0]
        assert row.entity in (index_name(name), before_obligation, before_obligation.removesuffix(" Bond"))
        assert row.side == side.lower()
        assert row.coupon_bp == pytest.approx(100 * float(coupon.strip("()% ")))
        assert row.maturity == pd.to_datetime(
            maturity, format="%m/%d/%Y" if maturity[-3] != "/" else "%m/%d/%y"
        )
        assert row.notional == places[5] * float(re.sub("[$, ]", "", notional))
    asked = any("in thousands?" in notice.message for notice in reading.notices)
    assert asked == (number in WITHOUT_THEIR_SCALE)


@pytest.mark.parametrize(
    ("number", "fault"), [(28, "swapped"), (31, "unreadable entity"), (36, "unreadable entity")]
)
def test_a_table_whose_names_are_misplaced_or_lost_is_refused(real_data, number, fault):
    with pytest.raises(InputError, match=fault):
        read_fund(real_data, number)
