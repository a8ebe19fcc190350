import inspect
import signal

import httpx
import pytest
import yaml
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.utilities.importtools import import_object

from cdsrisk.cli.scaffold import init
from cdsrisk.cli.serve import name_suffix, serve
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
    assert list(deployments) == ["daily", "weekly", "backfill", "backtest"]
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


def test_serve_schedules_runs_and_stops_cleanly(tmp_path):
    make_workspace(
        tmp_path,
        settings="[schedule]\ntimezone = 'Europe/London'\ndaily = '30 6 29 2 *'\nweekly = '0 7 29 2 *'",
    )
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    command = ["cdsrisk", "serve", "--workspace", tmp_path, "--port", port]
    # In the home that the tests share, another workspace may have the plain names already.
    env = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_HOME": str(tmp_path / ".prefect")}
    with serving(command, f"{address}/api/health", tmp_path / "log", env, tmp_path) as server:
        assert "<html" in httpx.get(address, follow_redirects=True).text.lower()
        api = f"{address}/api"
        wait_for(lambda: ask_prefect(api, "/deployments/count", {}) >= 4, "the four deployments")
        with temporary_settings({PREFECT_API_URL: api}):
            assert name_suffix(tmp_path) == ""
            assert name_suffix(tmp_path / "another desk").startswith("-another-desk-")
        with pytest.raises(StoreError, match="Another `cdsrisk serve`"):
            serve(tmp_path, free_port())
        # A run that waits for its quotes holds up no other.
        path = f"/deployments/{ask_prefect(api, DAILY)['id']}/create_flow_run"
        late = {"state": {"type": "SCHEDULED"}, "parameters": {"slot": "2024-07-01T19:00"}}
        waiting = f"/flow_runs/{ask_prefect(api, path, late)['id']}"
        wait_for(lambda: ask_prefect(api, waiting)["state_type"] != "SCHEDULED", "the late run to start")
        assert trigger_daily(api)["state_type"] == "COMPLETED"
        assert not ask_prefect(api, waiting)["end_time"]
        [schedule] = ask_prefect(f"{address}/api", DAILY)["schedules"]
        assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == (
            "30 6 29 2 *",
            "Europe/London",
        )
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert processes_in(tmp_path) == []
    assert table(tmp_path, "runs")["status"].tolist()[0] == "ok"
