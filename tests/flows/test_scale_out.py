import datetime as dt
import threading

import fsspec
import pandas as pd
import pytest

from cdsrisk.flows.backfill import backfill
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from tests.markets import random_quotes
from tests.processes import (
    ask_prefect,
    background,
    cdsrisk_command,
    free_port,
    processes_in,
    serving,
    wait_for,
)
from tests.workspaces import LAST, make_workspace, result_files, small_quotes, table


def test_two_dask_workers_match_threads_though_one_is_killed(tmp_path):
    from distributed import Client

    address = f"tcp://127.0.0.1:{free_port()}"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *local, "--name"]
    span = (dt.date(2024, 6, 21), dt.date(2024, 6, 28))
    on_threads = make_workspace(tmp_path / "threads")
    on_dask = make_workspace(tmp_path / "dask", settings=f"[compute]\ncluster = '{address}'")
    with (
        background(
            ["dask", "scheduler", "--port", address.rpartition(":")[2], *local], tmp_path / "scheduler.log"
        ),
        background([*worker, "victim"], tmp_path / "victim.log") as victim,
        background([*worker, "survivor"], tmp_path / "survivor.log"),
    ):
        backfill(*span, str(on_threads))
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2)

            names = client.run(lambda dask_worker: dask_worker.name)
            [doomed] = [place for place, name in names.items() if name == "victim"]

            def kill_when_busy():
                wait_for(lambda: client.processing().get(doomed), "the victim to be given work")
                victim.kill()

            threading.Thread(target=kill_when_busy, daemon=True).start()
            backfill(*span, str(on_dask))
            assert victim.wait(60) != 0
            wait_for(lambda: len(client.nthreads()) == 1, "the scheduler to miss the victim")
    assert result_files(on_dask) == result_files(on_threads)


def test_a_local_dask_cluster_shares_out_one_date_and_leaves_no_process(tmp_path, prefect_api):
    quotes = random_quotes([f"Name {n}" for n in range(60)], days=130, end=LAST)
    settings = "[var]\nmethods = ['monte_carlo']\nscenarios = 10000\ndetail_limit = 0\n"
    for cluster in ("threads", "dask"):
        make_workspace(tmp_path / cluster, quotes)
        (tmp_path / cluster / "cdsrisk.toml").write_text(
            f"{settings}[compute]\nworkers = 2\ncluster = '{cluster}'"
        )
    daily(str(tmp_path / "threads"))
    done = cdsrisk_command("run", "--only", "daily", cwd=tmp_path / "dask")
    assert (done.returncode, done.stderr) == (0, "")
    assert result_files(tmp_path / "dask") == result_files(tmp_path / "threads")
    wait_for(lambda: not processes_in(tmp_path), "the cluster to end", seconds=10)

    run_id = table(tmp_path / "dask", "runs")["prefect_run_id"].item()
    query = {"flow_runs": {"id": {"any_": [run_id]}}, "task_runs": {"name": {"like_": "compute-chunk"}}}
    wait_for(lambda: ask_prefect(prefect_api, "/task_runs/count", query) >= 2, "chunks", 60)


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    """A file system on a local S3 server that holds the bucket `risk`, and that server's address."""
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    for name, value in {
        "ACCESS_KEY_ID": "id",
        "SECRET_ACCESS_KEY": "hunter2",
        "EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    with serving(["moto_server", "-H", "127.0.0.1", "-p", port], endpoint, tmp_path / "moto.log"):
        s3 = fsspec.filesystem(
            "s3", endpoint_url=endpoint, use_listings_cache=False, skip_instance_cache=True
        )
        s3.mkdir("risk")
        yield s3, endpoint


def test_inputs_and_outputs_on_s3_match_the_local_disk(tmp_path, bucket):
    s3, endpoint = bucket
    storage = "".join(f"{name} = 's3://risk/{name}'\n" for name in ("inputs", "outputs", "superseded"))
    local = make_workspace(tmp_path / "local")
    remote = make_workspace(
        tmp_path / "remote", settings=f"[storage]\nendpoint_url = '{endpoint}'\n{storage}"
    )
    for quotes in (small_quotes(), small_quotes().assign(spread_bp=lambda rows: rows["spread_bp"] + 1)):
        make_workspace(local, quotes)
        for path in local.glob("inputs/*/*"):
            s3.pipe_file(f"risk/{path.relative_to(local)}", path.read_bytes())
        daily(str(local))
        daily(str(remote))
    weekly(str(local))
    weekly(str(remote))
    stored = {path.removeprefix("risk/outputs/"): s3.cat_file(path) for path in s3.find("risk/outputs")}
    assert {
        name: content for name, content in stored.items() if not name.startswith("runs/")
    } == result_files(local)
    assert len(s3.glob("risk/superseded/*/var/*.parquet")) == 1
    assert not (remote / "outputs").exists()
    runs = pd.read_parquet("risk/outputs/runs", filesystem=s3)
    assert len(runs) == 3
    assert not runs["settings"].str.contains("hunter2").any()
