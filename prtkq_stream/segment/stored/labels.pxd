cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy


@cython.final
cdef class Column:
    cdef bytes body
    cdef const uint8_t* values
    cdef int width
    cdef readonly uint32_t count
    cdef readonly bytes rest


cdef inline uint32_t value_at(Column column, uint32_t node) noexcept nogil:
    if column.width == 1:
        return column.values[node]
    cdef uint32_t value = 0
    memcpy(&value, column.values + <size_t>node * column.width, column.width)
    return value


cdef bytes write_column(const uint32_t* values, size_t count)
