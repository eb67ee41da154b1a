"""What befalls brokers and daemons. A victim stays away until all is served without it."""

import shutil
import signal
import time

from tests.cluster.apache import metadata
from tests.daemon.processes import wait_until


def kill_a_leader(world):
    _kill_broker(world, _a_leader(world))


def kill_the_controller(world):
    _kill_broker(world, world.kafka.controller())


def freeze_a_leader(world):
    _freeze_broker(world, _a_leader(world))


def freeze_the_controller(world):
    _freeze_broker(world, world.kafka.controller())


def restart_the_brokers_in_turn(world):
    for broker in world.kafka.brokers:
        broker.stop()
        broker.start()
        world.wait_healed()


def kill_every_broker(world):
    for broker in world.kafka.brokers:
        world.kill(broker)
    world.kafka.start()


def kill_one_of_two_replicas(world):
    victim = world.rng.choice(world.daemons[:2])
    world.kill(victim)
    _wait_taken_over(world)
    victim.start()


def freeze_one_of_two_replicas(world):
    """It wakes to find its partitions given away."""
    victim = world.rng.choice(world.daemons[:2])
    victim.process.send_signal(signal.SIGSTOP)
    _wait_taken_over(world)
    victim.process.send_signal(signal.SIGCONT)


def kill_and_restart_daemons(world):
    """One or all of them, and perhaps again as they start."""
    victims = world.rng.sample(world.daemons, world.rng.randint(1, len(world.daemons)))
    for _ in range(world.rng.randint(1, 2)):
        time.sleep(world.rng.uniform(0, 1.5))
        for victim in victims:
            world.kill(victim)
            victim.start(ready=False)


def kill_a_leader_and_daemons_together(world):
    broker = _a_leader(world)
    world.kill(broker)
    kill_and_restart_daemons(world)
    broker.start(wait=False)
    kill_and_restart_daemons(world)
    broker.wait_started()


def rebuild_a_replica(world):
    replica = world.rng.choice(world.daemons[:2])
    assert replica.stop() == 0, replica.log
    shutil.rmtree(replica.index)
    replica.start()


def reshard(world):
    old, world.daemons = world.daemons, world.start_next_layout()
    for daemon in old:
        assert daemon.stop() == 0, daemon.log


def _a_leader(world):
    """Of a topic with one partition, which all replies or all receipts must pass through."""
    return world.kafka.leader(world.rng.choice(["prtkq.results", "prtkq.receipts"]))


def _wait_taken_over(world):
    time.sleep(2)  # for queries to reach the partitions of the one that is away
    world.traffic.wait_served()


def _kill_broker(world, broker):
    world.kill(broker)
    _wait_served_without(world, broker)
    broker.start()


def _freeze_broker(world, broker):
    broker.freeze()
    _wait_served_without(world, broker)
    broker.thaw()


def _wait_served_without(world, absent):
    others = ",".join(broker.address for broker in world.kafka.brokers if broker is not absent)

    def is_fenced():
        view = metadata(others)
        return view and absent.id not in view.brokers

    wait_until(is_fenced, "the controller to give the broker up", pause=0.3)
    world.traffic.wait_served()
