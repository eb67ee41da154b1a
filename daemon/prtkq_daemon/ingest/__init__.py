"""A document's way in: feed, backlog, build (in a worker), ledger, and out to its receipt."""
