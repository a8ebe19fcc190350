import gc
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import Phase, settings

import cdsrisk  # noqa: F401  (switches telemetry off before any test imports Prefect)
from tests.processes import ROOT, free_port, serving, uv

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command line does, for speed

# A shell starts a background job with SIGINT ignored, which every command that a test starts would inherit.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests keep away from the developer's own Prefect server, database and webhook.
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="cdsrisk-prefect-")
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
for _name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE", "CDSRISK_WEBHOOK_URL"):
    os.environ.pop(_name, None)


def pytest_unconfigure():
    _PREFECT_HOME.cleanup()


@pytest.fixture(scope="session")
def real_data():
    """The folder of licensed market files, which the repository cannot hold."""
    folder = os.environ.get("CDSRISK_REAL_DATA")
    if not folder:
        pytest.skip("set CDSRISK_REAL_DATA to the folder of real market files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    """A folder, shared by all test processes, where a new user installed the wheel and ran the demo."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "installation"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            folder.mkdir()
            uv("build", "--python", sys.executable, "--out-dir", folder, ROOT)
            uv("venv", "--python", sys.executable, folder / "venv")
            target = ("--python", folder / "venv/bin/python", "--constraint", ROOT / "constraints.txt")
            uv("pip", "install", *target, *folder.glob("*.whl"))
            with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
                subprocess.run(
                    [folder / "venv/bin/cdsrisk", "demo"],
                    cwd=folder,
                    stdout=stdout,
                    stderr=stderr,
                    check=True,
                )
    return folder


@pytest.fixture(scope="session")
def demo_workspace(installation):
    """The workspace of that demo. Change nothing in it."""
    return installation / "demo"


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API address of a real Prefect server on loopback."""
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    command = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    quick = {"PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5"}
    with serving(command, f"{api}/health", tmp_path_factory.mktemp("prefect") / "log", env=quick):
        yield api


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Flows in this process, and commands that it starts, talk to the test's server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        yield prefect_server
