from prtkq_stream.segment.nodes import NodeTable

class PostingList:
    size_bytes: int
    def __init__(self, table: NodeTable, stored: bytes) -> None: ...
    @staticmethod
    def of_nodes(table: NodeTable, occurrences: bytes) -> PostingList: ...
