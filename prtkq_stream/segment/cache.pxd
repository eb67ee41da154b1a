cimport cython


@cython.final
cdef class Cache:
    cdef readonly Py_ssize_t capacity_bytes
    cdef readonly Py_ssize_t size_bytes
    cdef dict holders, questions

    cdef int charge(self, Blocks holder, Py_ssize_t size) except -1
    cdef int _evict(self, Blocks spared) except -1
    cdef bint was_asked(self, object question) except -1


cdef class Blocks:
    cdef readonly object fetch
    cdef readonly bytes prefix
    cdef readonly object number
    cdef readonly Cache cache
    cdef dict memory
    cdef Py_ssize_t charged
    cdef object __weakref__

    cpdef object recall(self, object key)
    cpdef object remember(self, object key, object value, Py_ssize_t size)
    cdef int charge(self, Py_ssize_t size) except -1
    cpdef list read_sealed(self, list names)


cdef list read_across(list holders, list names)
