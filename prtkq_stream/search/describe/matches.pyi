from prtkq_stream.segment.postings import PostingList
from prtkq_stream.segment.reader import Segment

def count_matches(
    segment: Segment, postings: PostingList | bool, node: int
) -> tuple[bool, int]: ...
def likeliest_matches(
    segment: Segment, postings: PostingList | bool, node: int, count: int
) -> list[tuple[float, int]]: ...
