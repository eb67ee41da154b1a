"""The long run: python -m tests.cluster.chaos FOLDER --kills 200"""

import logging
from pathlib import Path

import click

from tests.cluster.chaos import failures
from tests.cluster.chaos.run import EVERY_EVENT, HEADING, play, summary
from tests.cluster.chaos.world import World

_BY_NAME = {event.__name__: event for event in EVERY_EVENT}
# Once each event has been played, those that kill are drawn more often.
_WEIGHTS = dict.fromkeys(EVERY_EVENT, 1) | {
    failures.kill_a_leader: 2,
    failures.kill_the_controller: 2,
    failures.kill_and_restart_daemons: 15,
    failures.kill_a_leader_and_daemons_together: 12,
}


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("events", nargs=-1, type=click.Choice(list(_BY_NAME)), metavar="[EVENT]...")
@click.option("--kills", default=0, help="Go on with random events until this many.")
@click.option("--seed", default=1)
def main(folder, events, kills, seed):
    """Play the EVENTs, or each once. FOLDER must be new, and keeps every log."""
    folder.mkdir()
    logging.basicConfig(filename=folder / "client.log", format="%(asctime)s %(name)s %(message)s")
    with World(folder, seed) as world:
        click.echo(HEADING)
        for event in [_BY_NAME[name] for name in events] or EVERY_EVENT:
            click.echo(play(world, event))
        while world.kills.total() < kills:
            (event,) = world.rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
            click.echo(play(world, event))
        world.check_the_end()
        click.echo(summary(world))


main()
