"""Serves /metrics, /healthz and /readyz from threads of their own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler, disable_created_metrics

from prtkq_daemon.monitoring.health import Health
from prtkq_stream.errors import PrtkqError


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, handler: type[MetricsHandler]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A caller that hangs up early is not worth a traceback in the log."""


class _Routes(MetricsHandler):
    health: Health
    timeout = 10

    def do_GET(self) -> None:
        checks = {"/healthz": self.health.why_unhealthy, "/readyz": self.health.why_not_ready}
        path = urlsplit(self.path).path
        if path == "/metrics":
            super().do_GET()
        elif path not in checks:
            self._say(HTTPStatus.NOT_FOUND, "try /metrics, /healthz or /readyz")
        elif trouble := checks[path]():
            self._say(HTTPStatus.SERVICE_UNAVAILABLE, trouble)
        else:
            self._say(HTTPStatus.OK, "ok")

    def _say(self, status: HTTPStatus, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.end_headers()
        self.wfile.write(f"{text}\n".encode())


@contextmanager
def serve_routes(
    host: str, port: int, registry: CollectorRegistry, health: Health
) -> Iterator[int]:
    """Yield the port, which the system chooses if given 0."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    handler = type("Routes", (_Routes,), {"registry": registry, "health": health})
    try:
        server = _Server(host, port, handler)
    except OSError as error:
        raise PrtkqError(
            f"cannot serve metrics on {host}:{port}: {error.strerror}; "
            "choose another --metrics-host or --metrics-port"
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
