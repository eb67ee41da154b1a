"""Connections to a cluster, shared by the daemon and its clients."""
