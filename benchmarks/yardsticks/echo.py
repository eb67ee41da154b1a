"""Sends each query back unread, over topics and connections set up like the daemon's.

It joins no group, commits nothing and awaits no acknowledgement: the least a service can do.
"""

import asyncio
import sys

from prtkq_daemon.client.listener import open_topic
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Cluster, Connections
from prtkq_daemon.kafka.security import Security

PREFIX = "echo"


async def serve(broker: str) -> None:
    cluster = Cluster(broker, PREFIX, Security())
    connections = Connections(cluster)
    catalog = await Catalog.open(connections)
    producer = await connections.producer()
    queries = await open_topic(connections, catalog, cluster.topics.queries)
    print("listening", flush=True)
    async for query in queries:
        await producer.send(cluster.topics.results, query.value, query.key)


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
