"""Real processes for the tests: commands, and servers on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[1]


def command_line(program, *arguments):
    return [str(BIN / program), *map(str, arguments)]


def environment(extra=None):
    return {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **(extra or {})}


def run_command(program, *arguments, env=None, **options):
    line = command_line(program, *arguments)
    return subprocess.run(line, env=environment(env), capture_output=True, text=True, timeout=600, **options)


def cdsrisk_command(*arguments, **options):
    return run_command("cdsrisk", *arguments, **options)


def uv(*arguments):
    done = run_command("uv", "--quiet", *arguments)
    assert done.returncode == 0, done.stderr


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


@contextmanager
def background(command, log, env=None, cwd=None):
    """A process that ends, with its children, when the block does."""
    with Path(log).open("w") as output:
        process = subprocess.Popen(
            command_line(*command), env=environment(env), cwd=cwd, stdout=output, stderr=subprocess.STDOUT
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextmanager
def serving(command, url, log, env=None, cwd=None):
    def answers():
        assert process.poll() is None, Path(log).read_text()
        with suppress(httpx.TransportError):
            return httpx.get(url)

    with background(command, log, env, cwd) as process:
        wait_for(answers, url)
        yield process


def ask_prefect(api, path, query=None):
    """The server's answer, through Prefect's own client, which tries again while SQLite is busy."""
    from prefect.client.orchestration import SyncPrefectClient

    with SyncPrefectClient(api) as client:
        return client.request("GET" if query is None else "POST", path, json=query).json()


def processes_in(folder):
    """The live processes whose working folder lies in a test's own folder."""
    found = psutil.process_iter(["cwd", "cmdline"])
    return [p.info["cmdline"] for p in found if p.info["cwd"] and Path(p.info["cwd"]).is_relative_to(folder)]
