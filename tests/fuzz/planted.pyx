"""Faults on purpose, to show that the sanitizers would stop a real one."""


def read_past(bytes data):
    cdef const char* start = data
    return start[len(data) + 1]


def shift(int bits):
    cdef unsigned int one = 1
    return one << bits
