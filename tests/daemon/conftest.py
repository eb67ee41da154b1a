from tests.daemon.fixtures import kafka, prefix, start_daemon  # noqa: F401
