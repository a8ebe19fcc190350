import inspect
import signal
from types import SimpleNamespace

import httpx
import pytest
import yaml
from prefect.utilities.importtools import import_object

from cdsrisk.cli.scaffold import init
from cdsrisk.cli.serve import serve
from cdsrisk.errors import StoreError
from cdsrisk.settings.operations import Schedule
from tests.processes import (
    ROOT,
    ask_prefect,
    background,
    free_port,
    processes_in,
    run_command,
    serving,
    wait_for,
)
from tests.workspaces import LAST, make_workspace, table

DAILY = "/deployments/name/cdsrisk-daily/daily"
NAMES = ["daily", "weekly", "backfill", "backtest"]
RARELY = "[schedule]\ntimezone = 'Europe/London'\ndaily = '30 6 29 2 *'\nweekly = '0 7 29 2 *'"
LIMIT = "[[limits]]\nbook = 'total'\nmethod = 'historical'\namount = 1\n"


def trigger_daily(api):
    """Run the daily deployment to its end, and return the flow run."""
    wait_for(lambda: ask_prefect(api, "/deployments/count", {}) == 4, "the four deployments")
    path = f"/deployments/{ask_prefect(api, DAILY)['id']}/create_flow_run"
    identity = ask_prefect(api, path, {"state": {"type": "SCHEDULED"}})["id"]

    def ended():
        run = ask_prefect(api, f"/flow_runs/{identity}")
        return run if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

    return wait_for(ended, "the flow run")


def test_the_deployments_fit_the_flows_and_the_default_schedule():
    deployments = {d["name"]: d for d in yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]}
    assert list(deployments) == NAMES
    for name, deployment in deployments.items():
        parameters = inspect.signature(import_object(deployment["entrypoint"]).fn).parameters
        assert parameters["workspace"].default == "."
        # After a reboot, Prefect would count the slot as taken for ever.
        assert "concurrency_limit" not in deployment
        if name in ("daily", "weekly"):
            assert all(p.default is not p.empty for p in parameters.values())
            assert deployment["schedules"] == [
                {"cron": getattr(Schedule(), name), "timezone": Schedule().timezone}
            ]


def test_a_worker_runs_the_daily_deployment(tmp_path, prefect_api):
    workspace = tmp_path / "a desk"
    init(workspace)
    make_workspace(workspace, settings=LIMIT)
    # A workspace's own file is the checkout's, with the workspace's path in place of the variable.
    own = (workspace / "prefect.yaml").read_text()
    shipped = (ROOT / "prefect.yaml").read_text().replace("{{ $CDSRISK_WORKSPACE }}", str(workspace))
    assert yaml.safe_load(own) == yaml.safe_load(shipped)
    env = {"PREFECT_WORKER_QUERY_SECONDS": "1", "CDSRISK_WORKSPACE": str(workspace)}
    worker = [
        "prefect",
        "worker",
        "start",
        "--pool",
        "cdsrisk",
        "--type",
        "process",
        "--install-policy",
        "never",
    ]
    with background(worker, tmp_path / "worker.log", env, cwd=tmp_path):
        wait_for(
            lambda: httpx.get(f"{prefect_api}/work_pools/cdsrisk", timeout=60).is_success, "the work pool"
        )
        deployed = run_command("prefect", "--no-prompt", "deploy", "--all", cwd=ROOT)
        assert deployed.returncode == 0, deployed.stdout + deployed.stderr
        run = trigger_daily(prefect_api)
    assert run["state_type"] == "COMPLETED", (tmp_path / "worker.log").read_text()
    assert run["name"] == f"daily {LAST} (a desk)"
    assert table(workspace, "runs")["prefect_run_id"].tolist() == [run["id"]]

    query = {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}}
    artifacts = {a["key"]: a["data"] for a in ask_prefect(prefect_api, "/artifacts/filter", query)}
    total = (
        table(workspace, "var")
        .query("scope == 'total' and horizon == '1D' and confidence == 0.99")["var"]
        .item()
    )
    assert f"{total:,.0f}" in artifacts["cdsrisk-var"]
    assert "cdsrisk-data-quality" in artifacts
    query = {
        "filter": {"event": {"prefix": ["cdsrisk."]}, "resource": {"id": [f"cdsrisk.workspace.{workspace}"]}}
    }
    [event] = wait_for(lambda: ask_prefect(prefect_api, "/events/filter", query)["events"], "the event")
    assert event["event"] == "cdsrisk.limit-breach"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A workspace under `cdsrisk serve`, whose schedules never come due."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    make_workspace(folder, settings=RARELY)
    address = f"http://127.0.0.1:{port}"
    command = ["cdsrisk", "serve", "--workspace", folder, "--port", port]
    # In the home that the tests share, another workspace may have the plain names already.
    env = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_HOME": str(folder / ".prefect")}
    with serving(command, f"{address}/api/health", folder / "log", env, folder) as process:
        wait_for(lambda: ask_prefect(f"{address}/api", "/deployments/count", {}) == 4, "the deployments")
        yield SimpleNamespace(folder=folder, address=address, api=f"{address}/api", env=env, process=process)


def test_a_run_that_waits_for_its_quotes_holds_up_no_other(served):
    path = f"/deployments/{ask_prefect(served.api, DAILY)['id']}/create_flow_run"
    late = {"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": "2024-07-01T19:00Z"}}}
    waiting = f"/flow_runs/{ask_prefect(served.api, path, late)['id']}"
    wait_for(lambda: ask_prefect(served.api, waiting)["state_type"] != "SCHEDULED", "the late run to start")
    assert trigger_daily(served.api)["state_type"] == "COMPLETED"
    assert not ask_prefect(served.api, waiting)["end_time"]
    assert table(served.folder, "runs")["status"].tolist() == ["ok"]


def test_a_second_serve_takes_nothing_from_the_first(served, tmp_path):
    desk = tmp_path / "another desk"
    make_workspace(desk, settings=RARELY)
    command = ["cdsrisk", "serve", "--workspace", desk, "--port", free_port()]

    def owners():
        found = ask_prefect(served.api, "/deployments/filter", {})
        return {each["name"]: each["parameters"]["workspace"] for each in found}

    with background(command, tmp_path / "log", served.env, tmp_path):
        wait_for(lambda: list(owners().values()).count(str(desk)) == 4, "the second desk's deployments")
    assert {name for name, owner in owners().items() if owner == str(served.folder)} == set(NAMES)
    assert all("-another-desk-" in name for name in owners().keys() - NAMES)
    with pytest.raises(StoreError, match="Another `cdsrisk serve`"):
        serve(served.folder, free_port())


def test_serve_has_the_schedule_and_the_ui_and_stops_cleanly(served):
    assert "<html" in httpx.get(served.address, follow_redirects=True).text.lower()
    [schedule] = (each["schedule"] for each in ask_prefect(served.api, DAILY)["schedules"])
    assert (schedule["cron"], schedule["timezone"]) == ("30 6 29 2 *", "Europe/London")
    served.process.send_signal(signal.SIGTERM)
    assert served.process.wait(60) == 0
    assert "Traceback" not in (served.folder / "log").read_text()
    assert processes_in(served.folder) == []
