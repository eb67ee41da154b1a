class PostingList:
    size_bytes: int
    occurrence_count: int
