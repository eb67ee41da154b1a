from array import array

from prtkq_stream.keywords import Keyword
from prtkq_stream.segment.parts import Part
from prtkq_stream.segment.reader import Segment

def document_chances(part: Part, keyword: Keyword) -> array[float]: ...
def chance_in_tree(segment: Segment, node: int) -> float: ...
