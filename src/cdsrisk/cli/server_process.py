"""The embedded Prefect server in a process of its own, which starts while the command is still importing.

It serves until its standard input closes, which the operating system sees to even if the command is killed.
"""

import gc
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from cdsrisk.errors import SettingsError

_STOPPING_SECONDS = 60


@contextmanager
def server_process() -> Iterator[Callable[[], str]]:
    """Start it, and yield a function that waits for its address."""
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(
        command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def address() -> str:
            line = child.stdout.readline().strip() if child.stdout else ""
            if not line.startswith("http://"):
                raise SettingsError(line or "The embedded Prefect server did not start. Check PREFECT_HOME.")
            return line

        try:
            yield address
        finally:
            try:
                child.communicate(timeout=_STOPPING_SECONDS)
            finally:
                child.kill()


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage, so the collector need not scan their million objects, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _serve() -> None:
    # The command gets these too, and needs the server to record how its run ended.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    to_command, sys.stdout = sys.stdout, sys.stderr
    try:
        with ExitStack() as stack:
            with importing():
                from cdsrisk.cli.server import configured_api, embedded_server

                if configured_api():
                    return
                address = stack.enter_context(embedded_server(port=0, full=False))
            print(address, file=to_command, flush=True)
            sys.stdin.read()
    except SettingsError as error:
        print(error, file=to_command, flush=True)
    except BrokenPipeError:
        pass


if __name__ == "__main__":
    _serve()
    # Taking the interpreter down would only keep the command waiting.
    os._exit(0)
