"""Reading a rendered page back, and tables to render."""

import datetime as dt
import json
import re
from html import unescape

import numpy as np
import pandas as pd

from cdsrisk.schemas.catalog import BY_NAME
from cdsrisk.store.snapshot import day_reader
from cdsrisk.store.workspace import open_workspace

DAY = dt.date(2025, 6, 27)
NAME_COLUMNS = (
    *("name", "entity", "position_id", "book", "counterparty", "basket_id", "bond_id", "scenario"),
    *("source_file", "row_text", "reason", "message", "peer_group", "source", "seniority"),
)
MARKUP = '</script></template><img src=x onerror="document.title=1"><b>&amp;%{x}'


def demo_tables(workspace):
    read = day_reader(open_workspace(workspace).tables, np.datetime64(DAY))
    return {name: read(name) for name in BY_NAME}


def reader(tables):
    return lambda name: tables[name] if name in tables else BY_NAME[name].empty()


def with_markup(tables):
    """The tables with markup after every name that comes from a user's file."""

    def marked(rows):
        text = [c for c in NAME_COLUMNS if c in rows and not pd.api.types.is_numeric_dtype(rows[c])]
        return rows.assign(**{c: rows[c].astype("str") + MARKUP for c in text})

    return {name: marked(rows) for name, rows in tables.items()}


def body(page):
    return page[page.index("<main>") : page.index("</main>")]


def section(page, anchor):
    return re.search(rf'<section id="{anchor}">.*?</section>', page, re.DOTALL)[0]


def text(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def table(page, title):
    """The first table under a panel's title, with its later pages."""
    panel = page[page.index(f"<h3>{title}</h3>") :]
    head, first, pager = re.search(
        r"<thead>(.*?)<tbody>(.*?)</tbody>(.*?)\n</div>", panel, re.DOTALL
    ).groups()
    rest = "".join(re.findall(r"<template>(.*?)</template>", pager, re.DOTALL))
    rows = [
        [text(cell) for cell in re.split(r"<td[^>]*>", row)[1:]] for row in (first + rest).split("<tr>")[1:]
    ]
    return pd.DataFrame(rows, columns=[text(cell) for cell in re.findall(r"<th[^>]*>(.*?)</th>", head)])


def figures(page, within=None):
    """The figures of the page, or of a piece of it, as plotly is given them."""
    store = json.loads(re.search(r'id="figures">(.*?)</script>', page, re.DOTALL)[1])

    def expand(fields):
        return {key: store["values"][index] for key, index in fields.items()}

    chosen = [store["figures"][int(n)] for n in re.findall(r'data-figure="(\d+)"', within or body(page))]
    return [{"data": [expand(t) for t in f["data"]], "layout": expand(f["layout"])} for f in chosen]
