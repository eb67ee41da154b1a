"""Every event once. Two clusters share them, as most of the time goes in waiting for timeouts."""

import pytest

from tests.cluster.chaos.run import EVERY_EVENT, HEADING, play, summary
from tests.cluster.chaos.world import World
from tests.daemon.fixtures import needs_apache


@needs_apache
@pytest.mark.parametrize("events", [EVERY_EVENT[:6], EVERY_EVENT[6:]], ids=["first", "second"])
def test_nothing_is_lost_or_wrong_and_no_operator_is_needed(tmp_path, events):
    with World(tmp_path, seed=1) as world:
        print(HEADING)
        for event in events:
            print(play(world, event))
        world.check_the_end()
        print(summary(world))
    assert world.auditor.alerts and world.auditor.dead_letters
