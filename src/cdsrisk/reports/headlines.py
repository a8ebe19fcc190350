"""Small tables of formatted text, for the terminal and for Prefect's artifacts."""

import pandas as pd

from cdsrisk.reports import choices
from cdsrisk.reports.cells import material_flags
from cdsrisk.reports.published import Read
from cdsrisk.reports.sections.quality import checks, input_files
from cdsrisk.reports.wording import amount, day, fixed, level, limited_figure, limited_subject, words
from cdsrisk.schemas.common import TOTAL

_MOST_ROWS = 30
_LINE = [*choices.SUBJECT, "method"]


def var_headline(read: Read) -> pd.DataFrame:
    """The total by every method, then the books and the largest names by the leading one."""
    var = read("var")
    detail = "entity" if (read("input_files")["kind"] == "positions").any() else "position"
    rows = choices.of_scope(var, TOTAL, "book", detail)
    priced = rows.dropna(subset="var")
    lead = choices.leading(priced if len(priced) else rows, ["method"])["method"]
    is_total, is_lead = rows["scope"] == TOTAL, rows["method"].isin(lead.unique())
    # Without any figure, one line gives the reason as well as thirty.
    rows = rows[is_total | is_lead if len(priced) else is_total & is_lead]
    sizes = choices.in_order(rows, ["horizon", "confidence"]).drop_duplicates(_LINE)
    lines = choices.in_order(choices.largest(sizes, "var"), ["scope", "method"])[_LINE]
    shown = lines.head(_MOST_ROWS)
    table = {
        "Name": [{TOTAL: "Total", "book": f"Book {r.name}"}.get(r.scope, r.name) for r in shown.itertuples()],
        "Method": shown["method"].tolist(),
        "Ccy": shown["currency"].tolist(),
    }
    rows = choices.in_order(shown.merge(rows).sort_values("confidence"), ["horizon"])
    for (horizon, confidence), part in rows.groupby(["horizon", "confidence"], sort=False):
        figures = shown.merge(part, how="left")["var"]
        table[f"{horizon} {level(confidence)}"] = ["" if pd.isna(v) else amount(v) for v in figures]
    flags = {key: _flags(part, var["as_of"].max()) for key, part in rows.groupby(_LINE)}
    table["Flags"] = [flags[key] for key in shown.itertuples(index=False, name=None)]
    return _with_rest(pd.DataFrame(table), len(lines))


def credit_headline(read: Read) -> pd.DataFrame:
    """The total's credit VaR by the leading method, at the longest horizon."""
    rows = choices.leading(choices.of_scope(read("credit_var"), TOTAL), ["method", "horizon"])
    lines = [
        (
            f"{row['horizon']} {level(row['confidence'])}",
            row["method"],
            row["currency"],
            *(amount(row[column]) for column in ("expected_loss", "var", "es")),
            _flags(rows.loc[[index]], read("var")["as_of"].max()),
        )
        for index, row in rows.sort_values(["currency", "confidence"]).head(_MOST_ROWS).iterrows()
    ]
    headings = ["Total", "Method", "Ccy", "Expected loss", "VaR", "ES", "Flags"]
    return _with_rest(pd.DataFrame(lines, columns=headings), len(rows))


def limits_headline(read: Read) -> pd.DataFrame:
    rows = choices.most_used(read("limits"))
    lines = [
        (
            f"{limited_subject(row)}, {limited_figure(row)}",
            row.currency,
            amount(row.used),
            amount(row.limit),
            *(
                ("", words(row.status))
                if pd.isna(row.used)
                else (f"{row.utilisation:.0%}", "BREACHED" if row.breached else "")
            ),
        )
        for row in rows.itertuples()
    ]
    heading = f"Limits: {rows['breached'].sum():,} of {len(rows):,} breached"
    return pd.DataFrame(lines, columns=[heading, "Ccy", "Used", "Limit", "Use", ""])


def quality_headline(read: Read) -> pd.DataFrame:
    """Rows used and set aside for each kind of input, then the checks that failed."""
    kinds = input_files(read("input_files")).groupby("kind")[["accepted_rows", "quarantined_rows"]].sum()
    results = checks(read("quality_checks"))
    lines = [
        *((kind, "used", f"{row['accepted_rows']:,}") for kind, row in kinds.iterrows()),
        *((kind, "set aside", f"{rows:,}") for kind, rows in kinds["quarantined_rows"].items() if rows),
        *(
            (row.table, f"failed {words(row.check)} ({row.severity})", f"{row.failing_rows:,}")
            for row in results[~results["passed"]].itertuples()
        ),
    ]
    return _with_rest(pd.DataFrame(lines[:_MOST_ROWS], columns=["Table", "What", "Rows"]), len(lines))


def backtest_headline(read: Read) -> pd.DataFrame:
    """The tests of the total."""
    rows = choices.of_scope(read("backtest_summary"), TOTAL)
    rows = choices.in_order(rows, ["currency", "horizon", "confidence", "method"])
    lines = [
        (
            f"{row.horizon} {level(row.confidence)}",
            row.method,
            row.currency,
            f"{row.observations:,}",
            f"{row.exceedances:,}",
            f"{row.expected_exceedances:.1f}",
            fixed(row.kupiec_p, 3),
            fixed(row.conditional_coverage_p, 3),
            row.traffic_light if pd.notna(row.traffic_light) else words(row.status),
        )
        for row in rows.head(_MOST_ROWS).itertuples()
    ]
    headings = [
        "Total VaR",
        "Method",
        "Ccy",
        "Periods",
        "Exceeded",
        "Expected",
        "Kupiec p",
        "Coverage p",
        "Light",
    ]
    return _with_rest(pd.DataFrame(lines, columns=headings), len(rows))


def _flags(rows: pd.DataFrame, latest: pd.Timestamp) -> str:
    terms = [term for text in (*rows["status"], *material_flags(rows)) for term in text.split(",")]
    flags = sorted(set(terms) - {"", "ok"})
    if (as_of := rows["as_of"].iat[0]) < latest:
        flags.append(f"as of {day(as_of)}")
    return ", ".join(flags)


def _with_rest(table: pd.DataFrame, total: int) -> pd.DataFrame:
    if total > len(table):
        table.loc[len(table)] = [f"and {total - len(table):,} more", *[""] * (len(table.columns) - 1)]
    return table
