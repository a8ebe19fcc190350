"""Random panels in random layouts and dialects are read back the same. Damaged files never crash."""

import csv
import datetime
import gzip
import io
import random
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdsrisk.errors import InputError
from cdsrisk.readers import read_file, rows_as_written
from cdsrisk.readers.grids import limits, text_files
from tests.readers.files import lines, write_workbook

NAMES = ["Acme", "Société Anonyme", "Bolt & Nut, Inc.", "O'Hara (Holdings)", "Über AG", "Zed"]
TENORS = {"6M": "6 months", "1Y": "12M", "5Y": "5 Yr", "10Y": "10y"}
DAYS = [datetime.date(2023, 11, 20) + datetime.timedelta(n) for n in range(60)]
DATE_SPELLINGS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y%m%d",
    "%Y-%m-%d 00:00",
]


def random_panel(rng):
    """Spreads by (date, name, tenor). The first date is after the 12th, which settles the order of all."""
    days = [DAYS[0], *rng.sample(DAYS[1:], rng.randint(1, 5))]
    names, tenors = rng.sample(NAMES, rng.randint(2, 4)), rng.sample(list(TENORS), rng.randint(2, 3))
    keys = [(day, name, tenor) for day in days for name in names for tenor in tenors]
    return {
        key: Decimal(rng.randint(2_000, 300_000)) / 100
        for key in keys
        if key[0] == DAYS[0] or rng.random() < 0.8
    }


def axes(panel, rng):
    found = [sorted({key[axis] for key in panel}) for axis in range(3)]
    return [rng.sample(values, len(values)) for values in found]


def long(panel, rng, tenor):
    order = rng.sample(range(4), 4)
    rows = [[day, name, tenor(term), value] for (day, name, term), value in panel.items()]
    rows = [["Date", "Entity", "Tenor", "Spread"], *rng.sample(rows, len(rows))]
    return {"Sheet1": [[row[place] for place in order] for row in rows]}


def tenors_across(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    rows = [[name, day, *(panel.get((day, name, term)) for term in terms)] for day in days for name in names]
    return {"Sheet1": [["Name", "Date", *map(tenor, terms)], *rows]}


def names_across(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    rows = [
        [day, tenor(term), *(panel.get((day, name, term)) for name in names)]
        for day in days
        for term in terms
    ]
    return {"Sheet1": [["Date", "Tenor", *names], *rows]}


def dates_across(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    rows = [
        [name, tenor(term), *(panel.get((day, name, term)) for day in days)]
        for name in names
        for term in terms
    ]
    return {"Sheet1": [["Issuer", "Term", *days], *rows]}


def two_heading_rows(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    top = [name if term == terms[0] else "" for name in names for term in terms]
    rows = [[day, *(panel.get((day, name, term)) for name in names for term in terms)] for day in days]
    return {"Sheet1": [["", *top], ["Date", *[tenor(term) for term in terms] * len(names)], *rows]}


def pairs(panel, rng, tenor):
    _, names, terms = axes(panel, rng)
    gap, columns = rng.randint(0, 1), []
    for name, term in [(name, term) for name in names for term in terms]:
        days = [key[0] for key in panel if key[1:] == (name, term)]
        columns += [[f"{name} CDS USD SR {term} D14 Corp", "Date", *days]]
        columns += [["", "PX_LAST", *(panel[day, name, term] for day in days)], *[[]] * gap]
    height = max(map(len, columns))
    return {
        "Sheet1": [[column[row] if row < len(column) else "" for column in columns] for row in range(height)]
    }


def sheet_for_each_name(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    return {
        name: [
            ["Date", *map(tenor, terms)],
            *([day, *(panel.get((day, name, t)) for t in terms)] for day in days),
        ]
        for name in names
    }


def sheet_for_each_tenor(panel, rng, tenor):
    days, names, terms = axes(panel, rng)
    return {
        tenor(term): [
            ["", *names],
            *([day, *(panel.get((day, name, term)) for name in names)] for day in days),
        ]
        for term in terms
    }


ONE_SHEET = [long, tenors_across, names_across, dates_across, two_heading_rows, pairs]


def decorated(rows, rng):
    rows = [list(row) for row in rows]
    if rng.random() < 0.3:
        rows.insert(rng.randint(2, len(rows)), [""] * len(rows[0]))
    if rng.random() < 0.4:
        rows = [["Credit desk export"], *[[]] * rng.randint(0, 2), *rows]
    return [["", *row] for row in rows] if rng.random() < 0.2 else rows


def as_text(rows, rng):
    spelling, comma, grouped = rng.choice(DATE_SPELLINGS), rng.random() < 0.5, rng.random() < 0.5
    scale, suffix = rng.choice([(0, ""), (0, " bp"), (-2, "%")])
    missing = rng.choice(["", "NA", "#N/A N/A", "-"])

    def cell(value):
        if isinstance(value, Decimal):
            text = f"{value.scaleb(scale):{',' if grouped else ''}.{2 - scale}f}"
            return (text.translate(str.maketrans(".,", ",.")) if comma else text) + suffix
        return (
            value.strftime(spelling)
            if isinstance(value, datetime.date)
            else missing
            if value is None
            else value
        )

    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending)
    writer.writerows([map(cell, row) for row in rows])
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))


def random_file(seed, folder, suffix):
    rng = random.Random(seed)
    panel = random_panel(rng)
    layout = rng.choice(ONE_SHEET + ([sheet_for_each_name, sheet_for_each_tenor] if "xls" in suffix else []))
    tenor = rng.choice([str, TENORS.get])
    sheets = layout(panel, rng, tenor)
    path = folder / f"panel{suffix}"
    if "xls" in suffix:
        write_workbook(path, {name: decorated(rows, rng) for name, rows in sheets.items()})
    elif suffix == ".parquet":
        heading, *rows = rng.choice([long, tenors_across, names_across])(panel, rng, tenor)["Sheet1"]
        frame = pd.DataFrame(
            [[float(v) if isinstance(v, Decimal) else v for v in row] for row in rows], columns=heading
        )
        frame = frame.astype({"Date": rng.choice([object, "datetime64[ns]"])})
        (frame.set_index("Date") if rng.random() < 0.5 else frame.sample(frac=1, random_state=1)).to_parquet(
            path
        )
    else:
        data = as_text(decorated(sheets["Sheet1"], rng), rng)
        path.write_bytes(gzip.compress(data, mtime=0) if suffix.endswith("gz") else data)
    return path, sorted(
        f"{day} {name} {term} {float(value):.12g}" for (day, name, term), value in panel.items()
    )


FORMATS = [".csv", ".csv.gz", ".xlsx", ".xls", ".parquet"]


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32), suffix=st.sampled_from([".csv"] * 4 + FORMATS))
def test_a_random_panel_is_read_back(tmp_path_factory, seed, suffix):
    path, expected = random_file(seed, tmp_path_factory.getbasetemp(), suffix)
    reading = read_file(path, "quotes", label=path.name)
    assert lines(reading.rows) == expected
    assert reading.rejected.empty


def damaged(data, rng):
    at, other = rng.randrange(len(data)), rng.randrange(len(data))
    return rng.choice([
        data[:at],
        data[at:],
        data[:at] + data[at + rng.randint(1, 40) :],
        data[:at] + rng.randbytes(3) + data[at + 3 :],
        data[:at] + bytes([rng.choice(b'",;\n\t.-%9 ')]) + data[at:],
        data[:at] + data[other:],
    ])  # fmt: skip


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    suffix=st.sampled_from([".csv"] * 6 + FORMATS),
    kind=st.sampled_from(
        ["quotes"] * 6 + ["ratings", "rates", "fx", "entities", "matrices", "rating_spreads"]
    ),
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, seed, suffix, kind):
    path, _ = random_file(seed, tmp_path_factory.getbasetemp(), suffix)
    path.write_bytes(damaged(path.read_bytes(), random.Random(seed)))
    try:
        outcome = read_file(path, kind, label=path.name).rows["source_file"].astype(str).add(": ").tolist()
    except InputError as error:
        outcome = [str(error)]
    assert all(text.startswith(f"{path.name}: ") for text in outcome)


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_the_fast_parser_agrees_with_the_plain_one(tmp_path_factory, seed):
    path, _ = random_file(seed, tmp_path_factory.getbasetemp(), ".csv")
    plain = read_file(path, "quotes", label="a")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "ARROW_FROM_BYTES", 0)
        fast = read_file(path, "quotes", label="a")
    pd.testing.assert_frame_equal(fast.rows, plain.rows)


def test_a_large_file_keeps_its_row_numbers_past_odd_lines(read, tmp_path):
    rows = [f"2024-03-14,Name number {n},5Y,{n}.5" for n in range(40_000)]
    rows[100], rows[20_000], rows[30_000] = "", "2024-03-14,A,B,5Y,1", "2024-03-14,C,5Y,n/q"
    reading = read("Title\ndate,entity,tenor,spread_bp\n" + "\n".join(rows))
    assert reading.rejected["source_row"].tolist() == [20_003, 30_003]
    assert len(reading.rows) == 39_997
    assert (reading.rows["source_row"] == reading.rows["spread_bp"] + 2.5).all()
    written = rows_as_written(tmp_path / "a.csv", None, reading.rows)
    assert written == [rows[number - 3] for number in reading.rows["source_row"]]


HEADER = "date,entity,tenor,spread_bp\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n , ,\r\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "zero byte"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b'[{"date": "2024-03-14"}]', "JSON"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (b"PAR1 cut short", "damaged Parquet"),
        (gzip.compress(HEADER.encode(), mtime=0)[:-9], "damaged gzip"),
        (HEADER + '2024-03-14,"A,5Y,50\n2024-03-15,A,5Y,50\n', "line 2 opens a quotation mark"),
        (
            HEADER.encode() + "2024-03-14,Société,5Y,50\n".encode() + b"2024-03-15,\xe9,5Y,50",
            "line 3 is not UTF-8",
        ),
        ((HEADER + "2024-03-14,Газпром,5Y,50").encode("cp1251"), 'encoding = "'),
        ((HEADER + "2024-03-14,Société,5Y,50").encode("cp850"), 'encoding = "'),
        ("," * limits.COLUMNS.most + "x", "limit of 20,000 columns"),
    ],
)
def test_a_file_that_is_no_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_code_page_is_known_by_the_headings_or_a_hint(read):
    russian = "Дата;Эмитент;Срок;Спред\n14.03.2024;Газпром;5 лет;150".encode("cp1251")
    assert lines(read(russian).rows) == ["2024-03-14 Газпром 5Y 150"]
    polish = (HEADER + "2024-03-14,Łódź,5Y,50").encode("cp1250")
    assert lines(read(polish, encoding="cp1250").rows, "entity") == ["Łódź"]


def test_a_stray_cell_far_from_the_table_is_refused_before_loading(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="cells in the used range"):
        read_file(tmp_path / "a.xlsx", "quotes", label="a.xlsx")


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.zip", "a.xlsx"])
def test_the_size_limits_count_unpacked_bytes(tmp_path, monkeypatch, name):
    for limit in ("FILE_BYTES", "WORKBOOK_BYTES"):
        monkeypatch.setattr(limits, limit, limits.Limit(20_000, "bytes"))
    path, text = tmp_path / name, (HEADER + "2024-03-14,A,5Y,50\n" * 2_000).encode()
    if name == "a.xlsx":
        write_workbook(path, {"Sheet1": [["x"]] * 1_000})
    elif name == "a.zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", text)
    else:
        path.write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    with pytest.raises(InputError, match="limit of 20,000 bytes"):
        read_file(path, "quotes", label=name)
