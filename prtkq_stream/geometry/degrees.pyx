"""The size of a degree, for Python."""

from prtkq_stream.geometry.globe cimport metres_per_degree
from prtkq_stream.geometry.plane cimport Point


def degree_lengths(double latitude):
    """The metres in a degree of longitude, and in one of latitude."""
    cdef Point lengths = metres_per_degree(latitude)
    return lengths.x, lengths.y
