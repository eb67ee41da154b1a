from prtkq_daemon.ingest import backlog as module
from prtkq_daemon.ingest.backlog import Backlog
from prtkq_daemon.protocol.message import Received


def message(offset, size=10):
    return Received("documents", 0, offset, 0, True, b"id", bytes(size), ())


def test_a_lone_message_is_work_at_once_and_nothing_is_not():
    backlog = Backlog({0: 0})
    backlog.add([], {0: 0}, more_follow=False)
    assert not backlog.has_work.is_set()
    backlog.add([message(0)], {0: 1}, more_follow=False)
    assert backlog.has_work.is_set()


def test_a_batch_fills_while_the_broker_has_more(monkeypatch):
    monkeypatch.setattr(module, "_FILLING_SECONDS", 3600)
    backlog = Backlog({0: 0})
    backlog.add([message(0)], {0: 1}, more_follow=True)
    assert not backlog.has_work.is_set()
    backlog.add([message(1, module.SEGMENT_BYTES)], {0: 2}, more_follow=True)
    assert (backlog.has_work.is_set(), backlog.has_room.is_set()) == (True, False)
    assert len(backlog.take().messages) == 2


def test_it_does_not_wait_for_more_that_never_comes(monkeypatch):
    backlog = Backlog({0: 0})
    backlog.add([message(0)], {0: 1}, more_follow=True)
    monkeypatch.setattr(module, "_FILLING_SECONDS", -1)
    backlog.add([], {0: 1}, more_follow=True)
    assert backlog.has_work.is_set()
