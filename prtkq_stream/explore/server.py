"""Puts the page, the API and the guard together, and serves them."""

import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from prtkq_stream.errors import DeadlineError, NotFoundError, PrtkqError, QueryError
from prtkq_stream.explore.guard import Guard
from prtkq_stream.explore.live import LiveIndex
from prtkq_stream.explore.routes import api
from prtkq_stream.export.pictures import Pictures
from prtkq_stream.export.pixels import PictureError
from prtkq_stream.limits import MAX_REPLY_BYTES
from prtkq_stream.result import error_to_dict

_PAGE = {file.name: file for file in Path(__file__).with_name("page").iterdir()}
# The system's own table may call a script plain text, which browsers refuse to run.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_STATUSES = {QueryError: 400, NotFoundError: 404, PictureError: 422, DeadlineError: 504}

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Settings:
    index: Path
    pictures: Path | None = None
    host: str = "127.0.0.1"
    port: int = 8400
    timeout: float = 10.0
    max_bytes: int = MAX_REPLY_BYTES


@dataclass
class Cause:
    code: str
    message: str


@dataclass
class Failure:
    status: Literal["error"]
    error: Cause


@contextmanager
def explorer(settings: Settings) -> Iterator[ASGIApp]:
    with ExitStack() as stack:
        pictures = stack.enter_context(Pictures(settings.pictures)) if settings.pictures else None
        live = LiveIndex(settings.index, pictures)
        stack.callback(live.index.close)
        app = _application()
        app.state.live, app.state.timeout = live, settings.timeout
        app.state.max_bytes = settings.max_bytes
        yield Guard(app, [settings.host])


def serve(settings: Settings, on_ready: Callable[[str], None]) -> None:
    """Until a signal comes. `on_ready` gets the page's address."""
    with explorer(settings) as app, _listen(settings.host, settings.port) as listener:
        # The first query should not wait for these.
        for module in ("shapely", *(["prtkq_stream.export.raster"] if settings.pictures else [])):
            import_module(module)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise PrtkqError(f"cannot listen on {host}:{port}: {cause}; see --host, --port") from None
    # Connections inherit this. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _application() -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from elsewhere.
    app = FastAPI(
        title="prtkq explore", version=version("prtkq-stream"), docs_url=None, redoc_url=None
    )
    app.include_router(api, responses={"4XX": {"model": Failure}, "5XX": {"model": Failure}})
    for kind in (PrtkqError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _refuse)

    @app.api_route("/", methods=["HEAD"], include_in_schema=False)
    @app.get("/", response_class=HTMLResponse)
    async def page() -> Response:
        """The explorer. The address's parameters hold the query."""
        return FileResponse(_PAGE["index.html"], media_type="text/html")

    @app.get("/page/{name}", response_class=Response, responses={"4XX": {"model": Failure}})
    async def page_file(name: str) -> Response:
        """One of the page's scripts or styles."""
        if name not in _PAGE:
            raise NotFoundError(f"the page has no file {name[:100]!r}")
        return FileResponse(_PAGE[name], media_type=_MEDIA_TYPES.get(_PAGE[name].suffix))

    return app


async def _refuse(request: Request, error: Exception) -> Response:
    status, headers = 500, None
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        error = QueryError(f"{first['loc'][1]}: {first['msg']}")
    elif isinstance(error, HTTPException):
        status, headers = error.status_code, error.headers
        error = (NotFoundError if status == 404 else PrtkqError)(
            f"{error.detail}; see /openapi.json"
        )
    elif isinstance(error, DeadlineError):
        error = DeadlineError(f"{error} (--query-timeout {request.app.state.timeout:g})")
    if not isinstance(error, PrtkqError):
        log.error("%s failed: %r", request.url.path, error)
        error = PrtkqError("the explorer failed; its terminal says why")
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), status)
    reply = error_to_dict(error) | {"id": getattr(request.state, "query_id", None)}
    return JSONResponse(reply, status, headers)
