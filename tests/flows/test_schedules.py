import datetime as dt
import threading

import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Scheduled

from cdsrisk.errors import LateDataError
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from tests.processes import ask_prefect, wait_for
from tests.workspaces import LAST, make_workspace, small_quotes, table, write_input

pytestmark = pytest.mark.usefixtures("blank_reports")

QUOTES = small_quotes()


def create(flow, workspace, slot):
    parameters = {"workspace": str(workspace), "date": None}
    state = Scheduled(scheduled_time=dt.datetime.fromisoformat(slot))
    return get_client(sync_client=True).create_flow_run(flow, parameters=parameters, state=state)


def run_slot(flow, workspace, slot):
    flow_run = create(flow, workspace, slot)
    return run_flow(flow, flow_run=flow_run, parameters=flow_run.parameters)


def published(workspace, flow="daily"):
    runs = table(workspace, "runs").query("status == 'ok' and flow == @flow").sort_values("run_id")
    return runs["as_of"].astype(str).tolist()


def test_a_slot_gives_the_date_and_missed_dates_are_caught_up(tmp_path):
    make_workspace(tmp_path, QUOTES[QUOTES["date"] != "2024-06-19"], "[schedule]\ncalendar = 'NYSE'")
    assert run_slot(daily, tmp_path, "2024-06-19T01:00Z") == dt.date(2024, 6, 18)
    run_slot(daily, tmp_path, "2024-06-19T23:00Z")  # Juneteenth: nothing is due
    run_slot(daily, tmp_path, "2024-06-24T23:00Z")
    run_slot(daily, tmp_path, "2024-06-21T23:00Z")  # a late slot, already made up for
    assert published(tmp_path) == ["2024-06-18", "2024-06-24", "2024-06-21", "2024-06-20"]


def test_a_missed_week_is_caught_up(tmp_path):
    make_workspace(tmp_path)
    run_slot(weekly, tmp_path, "2024-06-15T02:00Z")
    run_slot(weekly, tmp_path, "2024-06-29T02:00Z")
    assert published(tmp_path, "weekly") == ["2024-06-14", "2024-06-28", "2024-06-21"]


def test_late_quotes_fail_loudly_and_are_used_once_they_come(tmp_path, prefect_api):
    patience = "[schedule]\nlate_retries = {}\nlate_retry_seconds = 0.1"
    make_workspace(tmp_path, QUOTES[QUOTES["date"] < LAST], patience.format(1))
    with pytest.raises(LateDataError, match="no quotes for 2024-06-28"):
        run_slot(daily, tmp_path, "2024-06-28T23:00Z")
    assert table(tmp_path, "runs")[["status", "as_of"]].values.tolist() == [["failed", dt.date(2024, 6, 28)]]
    assert not (tmp_path / "outputs/var").exists()

    def events(name, **criteria):
        query = {"filter": {"event": {"name": [name]}, **criteria}}
        return ask_prefect(prefect_api, "/events/filter", query)["events"]

    wait_for(
        lambda: events("cdsrisk.late-data", resource={"id": [f"cdsrisk.workspace.{tmp_path}"]}), "the event"
    )

    make_workspace(tmp_path, QUOTES[QUOTES["date"] < LAST], patience.format(300))
    flow_run = create(daily, tmp_path, "2024-06-28T23:00Z")

    def deliver():
        wait_for(
            lambda: events("prefect.task-run.Retrying", related={"id": [f"prefect.flow-run.{flow_run.id}"]}),
            "a retry",
        )
        staged = write_input(tmp_path / "vendor", "quotes", QUOTES[QUOTES["date"] == LAST])
        staged.rename(tmp_path / "inputs/quotes/late.csv")

    threading.Thread(target=deliver, daemon=True).start()
    assert str(run_flow(daily, flow_run=flow_run, parameters=flow_run.parameters)) == LAST
