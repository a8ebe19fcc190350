import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture(autouse=True)
def _on_the_test_server(prefect_api):
    return prefect_api


@pytest.fixture
def receiver():
    """A webhook on loopback that answers with the codes in `replies`, and then with 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            code = server.replies.pop(0) if server.replies else 200
            server.taken += [body] * (code == 200)
            self.send_response(code)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.taken = [], []
        server.settings = f"[alerts]\nwebhook_url = 'http://127.0.0.1:{server.server_port}/hunter2'\n"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def blank_reports(monkeypatch):
    """Drawing the page is a quarter of a small run, and has tests of its own."""
    monkeypatch.setattr("cdsrisk.tasks.reporting.render_report", lambda *_: "")
