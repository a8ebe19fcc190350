"""Licensed market files. Each count is the number of numeric spread cells in the file."""

import pytest

from cdsrisk.readers import read_file
from cdsrisk.settings.sources import Source

NAMELESS = {"entity": "X", "tenor": "5Y"}


@pytest.mark.parametrize(
    ("pattern", "count", "hints"),
    [
        ("markit-history/*.csv", 363_930, {}),
        ("markit-2018-04-20.csv", 20_668, {}),
        ("datastream-banks.xlsx", 208_800, {}),
        ("datastream-sovereigns.xlsx", 68_822, {}),
        ("bloomberg-ig-s17.xlsx", 92_386, {}),
        ("bloomberg-ig-s9.xlsx", 80_223, {}),
        ("bloomberg-bdh-sovereigns.xlsx", 85_139, {}),
        ("goldman-bid-ask.csv", 2_494, NAMELESS),
        ("ubs-long.csv", 5_212, {}),
        ("investing-french.csv", 128, NAMELESS),
        ("thailand.csv", 900, {"tenor": "5Y"}),
    ],
)
def test_every_quote_is_read(real_data, pattern, count, hints):
    paths = sorted((real_data / "quotes").glob(pattern))
    readings = [read_file(path, "quotes", Source(files="*", **hints), label=path.name) for path in paths]
    assert sum(len(reading.rows) + len(reading.rejected) for reading in readings) == count
    assert all(reading.rows["date"].dt.year.between(2000, 2026).all() for reading in readings)
    assert all(10 < reading.rows["spread_bp"].median() < 1_000 for reading in readings)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("ratings/events.csv", 4_000),
        ("ratings/sovereigns.csv", 5_140),
        ("ratings/sp-annual.csv", 10_563),
        ("matrices/percent-strings.csv", 7 * 8),
        ("matrices/sp-notched.csv", 17 * 19),
        ("rates/treasury-par.csv", 84_045),
    ],
)
def test_other_inputs_load(real_data, name, count):
    assert len(read_file(real_data / name, name.split("/")[0], label=name).rows) == count
