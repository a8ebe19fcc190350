import pandas as pd
import pytest
from markdown_it import MarkdownIt

from cdsrisk.errors import InputError
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.tasks.reporting import markdown_table
from tests.workspaces import LAST, make_workspace, small_quotes, table, write_input

pytestmark = pytest.mark.usefixtures("blank_reports")

LIMIT = "[[limits]]\nbook = 'total'\nmethod = 'historical'\namount = 1\n"


def test_a_breach_an_exceedance_and_a_red_light_reach_the_webhook(tmp_path, receiver):
    quotes = small_quotes()
    days_into_the_week = (quotes["date"] - pd.Timestamp("2024-06-23")).dt.days.clip(lower=0)
    make_workspace(
        tmp_path,
        quotes.assign(spread_bp=quotes["spread_bp"] * 1.1**days_into_the_week**2),
        receiver.settings + LIMIT,
    )
    receiver.replies.append(503)
    daily(str(tmp_path))
    weekly(str(tmp_path))
    assert [body["event"] for body in receiver.taken] == [
        "cdsrisk.limit-breach",
        "cdsrisk.exceedance",
        "cdsrisk.red-light",
    ]
    breach, exceedance, _ = receiver.taken
    assert breach["as_of"] == LAST
    assert breach["rows"][0]["used"] == table(tmp_path, "limits")["used"].item()
    assert all(-row["pnl"] > row["var"] and row["end_date"] > "2024-06-21" for row in exceedance["rows"])
    stored = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "cdsrisk.toml"]
    assert not any(b"hunter2" in path.read_bytes() for path in stored)
    assert not table(tmp_path, "runs")["settings"].str.contains("hunter2").any()


def test_a_failure_is_announced_once_and_bad_data_is_not_retried(tmp_path, receiver):
    make_workspace(tmp_path, settings=receiver.settings)
    write_input(tmp_path, "quotes", small_quotes().drop(columns="date"))
    with pytest.raises(InputError):
        daily(str(tmp_path))
    [failure] = receiver.taken
    assert failure["event"] == "cdsrisk.run-failed"
    assert "quotes/quotes.csv" in failure["text"]


def test_a_webhook_that_refuses_fails_no_run_and_stays_out_of_the_log(tmp_path, receiver, caplog):
    receiver.replies.append(403)
    daily(str(make_workspace(tmp_path, settings=receiver.settings + LIMIT)))
    assert receiver.taken == []
    assert "did not take the limit-breach event (403)" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_name_stays_text_in_an_artifact():
    name = "<b>A|B</b> [x](y) *z* `c` &amp;\n# D"
    page = (
        MarkdownIt("commonmark")
        .enable("table")
        .render(markdown_table(pd.DataFrame({"name": [name], "var": ["1"]})))
    )
    assert "<td>&lt;b&gt;A|B&lt;/b&gt; [x](y) *z* `c` &amp;amp;\n# D</td>\n<td>1</td>" in page
