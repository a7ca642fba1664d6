import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest


@pytest.fixture
def robot():
    """A chat service on loopback. It keeps `calls`, and gives the `answers` (status, body), then success."""
    robot = SimpleNamespace(calls=[], answers=[], token="t0ken5f3a9c1e7b")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            robot.calls.append(SimpleNamespace(query=dict(parse_qsl(urlsplit(self.path).query)), body=body))
            status, answer = robot.answers.pop(0) if robot.answers else (200, {"errcode": 0})
            if status is not None:
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        robot.url = f"http://127.0.0.1:{server.server_port}/robot/send?access_token={robot.token}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield robot
        server.shutdown()
