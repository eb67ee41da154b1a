"""One part of the index as a near query sees it. What is derived for that is kept in the cache."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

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
        self.distance, self.subjects = near.distance.amount, self.as_written()
        if not self.subjects.count:
            return 0
        key = ("scaling", near.distance.in_metres)
        self.scaling = self._recall(key)
        if self.scaling is None:
            scaling = find_scaling(part, near.distance.in_metres)
            self.scaling = self._remember(key, scaling, scaling.size_bytes)
        self.units = self.scaling.units
        if self.scaling.has_globe:
            key = ("objects on the globe", near.subject.key)
            subjects = self._recall(key)
            if subjects is None:
                subjects = self._on_globe(self.subjects)
                self._remember(key, subjects, subjects.size_bytes)
            self.subjects = subjects
        return 0

    cdef Objects as_written(self):
        """The subjects, in their documents' own coordinates."""
        key = ("objects", self.near.subject.key)
        objects = self._recall(key)
        if objects is None:
            objects = gather(self.part, (self.near.subject,), self.meter.deadline)
            self._remember(key, objects, objects.size_bytes)
        return objects

    cdef Forest plant(self):
        """Load the possible neighbours. Most parts are done with before they are needed."""
        key = ("forest", self.scaling.has_globe, *[keyword.key for keyword in self.keywords])
        self.forest = self._recall(key)
        if self.forest is None:
            objects = gather(self.part, self.keywords, self.meter.deadline)
            self.forest = Forest(self._on_globe(objects), self.meter.deadline)
            self._remember(key, self.forest, self.forest.size_bytes)
        return self.forest

    cdef object chances(self, keyword):
        key = ("chances", keyword.key)
        chances = self._recall(key)
        if chances is None:
            chances = document_chances(self.part, keyword)
            self._remember(key, chances, 8 * len(chances))
        return chances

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

    cdef object _recall(self, tuple key):
        return self.part.segments[0].recall(key)

    cdef object _remember(self, tuple key, value, Py_ssize_t size):
        return self.part.segments[0].remember(key, value, size + sum([len(str(k)) for k in key]))
