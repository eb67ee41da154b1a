"""The error for stored bytes that cannot be right."""

from prtkq_stream.errors import StoreError


def damage(detail: str) -> StoreError:
    return StoreError(f"the index is damaged ({detail}); restore a backup or rebuild it")


def malformed(what: str) -> StoreError:
    return damage(f"{what} is malformed")
