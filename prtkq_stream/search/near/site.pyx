"""One part of the index as a near query sees it. What is derived for that is kept in the cache."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from functools import partial
from sys import getsizeof

from prtkq_stream.search.near.gather import gather
from prtkq_stream.search.near.ground import put_on_globe
from prtkq_stream.search.near.matches import document_chances
from prtkq_stream.search.near.scaling import find_scaling

from prtkq_stream.search.near.forest cimport Forest, Stand
from prtkq_stream.search.near.meter cimport Meter
from prtkq_stream.search.near.objects cimport (
    Object, Objects, first_from, outline_of, place_of, scope_of,
)
from prtkq_stream.search.near.reach cimport aim


@cython.final
cdef class Site:
    """`keywords` are those of neighbours, the wanted and then the unwanted: a bit for each."""

    cdef int open(self, part, near, Meter* meter) except -1:
        self.part, self.near, self.meter, self.reach.meter = part, near, meter, meter
        self.keywords = (*[keyword for keyword, _ in near.wanted], *near.unwanted)
        self.distance, in_metres = near.distance
        self.subjects = self.written = self._cached(
            ("objects", near.subject.key), partial(gather, part, (near.subject,), meter.deadline)
        )
        if not self.written.count:
            return 0
        self.scaling = self._cached(("scaling", in_metres), partial(find_scaling, part, in_metres))
        self.units = self.scaling.units
        if self.scaling.has_globe:
            self.subjects = self._cached(
                ("objects on the globe", near.subject.key), lambda: self._on_globe(self.written)
            )
        return 0

    cdef Forest plant(self):
        """Load the possible neighbours. Most parts are done with before they are needed."""
        def derive():
            objects = gather(self.part, self.keywords, self.meter.deadline)
            return Forest(self._on_globe(objects), self.meter.deadline)

        keys = [keyword.key for keyword in self.keywords]
        self.forest = self._cached(("forest", self.scaling.has_globe, *keys), derive)
        return self.forest

    cdef object chances(self, keyword):
        derive = partial(document_chances, self.part, keyword, self.meter.deadline)
        return self._cached(("chances", keyword.key), derive)

    cdef Py_ssize_t find(self, uint32_t tree, uint32_t node) noexcept:
        """The subject at a place, or -1."""
        cdef uint64_t place = place_of(tree, node)
        cdef uint32_t number = first_from(self.subjects, place, 0)
        if number < self.subjects.count and self.subjects.items[number].place == place:
            return number
        return -1

    cdef void turn_to(self, uint32_t subject, uint32_t tree) noexcept nogil:
        """Set `stand` and `reach`. It takes a planted forest, and a document with a scale."""
        cdef const Object* item = &self.subjects.items[subject]
        cdef double unit = self.units[tree]
        if subject < self.subject:
            self.stand = Stand(0, 0, 0, 0)
        self.subject = subject
        self.forest.locate(item.place, scope_of(self.subjects, item.gate), &self.stand)
        aim(&self.reach, outline_of(self.subjects, item), self.distance / abs(unit), unit < 0)

    cdef Objects _on_globe(self, Objects objects):
        if not self.scaling.has_globe:
            return objects
        return put_on_globe(objects, self.scaling, self.meter.deadline)

    cdef object _cached(self, tuple key, derive):
        segment = self.part.segments[0]
        value = segment.recall(key)
        if value is None:
            value = derive()
            size = getattr(value, "size_bytes", 0) or getsizeof(value)
            segment.remember(key, value, size + sum(map(getsizeof, key)))
        return value
