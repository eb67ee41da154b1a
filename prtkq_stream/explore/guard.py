"""Keeps other sites out: one whose name has been pointed at this machine, or that calls across."""

from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prtkq_stream.errors import PrtkqError
from prtkq_stream.result import error_to_dict

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "object-src 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class ForeignSiteError(PrtkqError):
    code = "foreign-site"


class Guard:
    """Any port will do, as an SSH tunnel may have another."""

    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app, self._hosts = app, {*_LOOPBACK, *(host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("cache-control", "no-cache")
            await send(message)

        fault = self._fault(scope)
        app = JSONResponse(error_to_dict(ForeignSiteError(fault)), 400) if fault else self._app
        await app(scope, receive, send_guarded)

    def _fault(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        arrived_at = (scope.get("server") or ("",))[0]
        if _name_in(host) not in (*self._hosts, arrived_at):
            return f"this server does not answer to the Host {host[:100]!r}; see --host"
        is_foreign = headers.get("origin", f"//{host}").partition("//")[2] != host
        # A link on another site may open the page, and no more.
        is_foreign |= headers.get("sec-fetch-site", "").endswith("-site") and scope["path"] != "/"
        return "requests from other sites are refused" if is_foreign else None


def _name_in(host: str) -> str | None:
    try:
        parts = urlsplit(f"//{host}")
        is_plain = parts.netloc == host and parts.username is None and parts.port != 0
    except ValueError:
        return None
    return parts.hostname if is_plain else None
