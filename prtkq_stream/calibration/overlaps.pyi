from prtkq_stream.calibration.candidates import Candidates, Floats

OVERLAP_TERMS: tuple[str, ...]

def greatest_overlaps(candidates: Candidates) -> Floats: ...
