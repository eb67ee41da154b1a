from prtkq_stream.segment.nodes import NodeTable

def matching_nodes(
    table: NodeTable, phrases: list[list[list[bytes]]], extra: tuple[int, ...]
) -> bytes: ...
