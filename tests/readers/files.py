"""Writing test files, and looking at what was read."""

import datetime

import openpyxl
import pandas as pd
import xlwt


def write_workbook(path, sheets):
    if path.suffix == ".xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, *([dated] if isinstance(value, datetime.date) else []))
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    book.save(path)


def lines(rows, columns="date entity tenor spread_bp"):
    """Each row as its values with spaces between, sorted."""

    def text(value):
        if pd.isna(value):
            return "-"
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    return sorted(" ".join(map(text, row)) for row in rows[columns.split()].itertuples(index=False))


def told(reading):
    return "\n".join(notice.message for notice in reading.notices)
