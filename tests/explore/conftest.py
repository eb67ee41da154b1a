import socket
from contextlib import ExitStack, contextmanager
from threading import Thread

import httpx
import pytest
import uvicorn

from prtkq_stream.explore.server import Settings, explorer
from tests.explore.quay import build_quay


@contextmanager
def serving(*paths, **settings):
    """A client of a server in this process."""
    with (
        explorer(Settings(*paths, **settings)) as app,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
        thread = Thread(target=server.run, args=[[listener]])
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def quay(tmp_path_factory):
    return build_quay(tmp_path_factory.mktemp("quay"))


@pytest.fixture(scope="module")
def client(quay):
    with serving(*quay) as opened:
        yield opened


@pytest.fixture
def connect():
    with ExitStack() as stack:
        yield lambda *paths, **settings: stack.enter_context(serving(*paths, **settings))
