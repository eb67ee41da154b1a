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
    Cluster, Object, Objects, first_from, outline_of, place_of, scope_of,
)
from prtkq_stream.search.near.reach cimport Outline, aim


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
        kind = in_metres, not in_metres and self.distance < 1
        self.scaling = self._cached(("scaling", *kind), partial(find_scaling, part, *kind))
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

    cdef int load_chances(self) except -1:
        cdef const double[::1] by_tree
        self.chance_arrays = []
        for keyword, _ in self.near.wanted:
            derive = partial(document_chances, self.part, keyword, self.meter.deadline)
            self.chance_arrays.append(self._cached(("chances", keyword.key), derive))
            by_tree = self.chance_arrays[-1]
            self.chances[self.wanted] = &by_tree[0] if len(by_tree) else NULL
            self.wanted += 1
        return 0

    cdef double ceiling(self, uint32_t tree) noexcept nogil:
        """The least of the wanted keywords' chances in a document, by the PI index."""
        cdef double least = 1
        cdef int index
        for index in range(self.wanted):
            least = 0 if self.chances[index] == NULL else min(least, self.chances[index][tree])
        return least

    cdef list doubts(self, const uint32_t* trees, size_t count):
        """(doubt, part, trees) for each doubt about any of these trees."""
        sources = [self.scaling.doubts, self.subjects.doubts]
        if self.forest is not None:
            sources.append(self.forest.objects.doubts)
        cdef dict by_tree, found = {}
        for by_tree in filter(None, sources):
            for tree in trees[:count]:
                if tree in by_tree:
                    found.setdefault(by_tree[tree], set()).add(tree)
        return [(doubt, self.part, some) for doubt, some in found.items()]

    cdef Py_ssize_t find(self, uint32_t tree, uint32_t node) noexcept:
        """The subject at a place, or -1."""
        cdef uint64_t place = place_of(tree, node)
        cdef uint32_t number = first_from(self.subjects, place, 0)
        if number < self.subjects.count and self.subjects.items[number].place == place:
            return number
        return -1

    cdef void turn_to(self, uint32_t subject, uint32_t tree) noexcept nogil:
        """Set `stand` and `reach`. It takes a planted forest, and a document with a scale."""
        self._turn(subject, outline_of(self.subjects, &self.subjects.items[subject]), tree)

    cdef void turn_to_all(self, const Cluster* cluster, uint32_t tree) noexcept nogil:
        self._turn(cluster.start, Outline(cluster.box, NULL, 0), tree)

    cdef void _turn(self, uint32_t subject, Outline outline, uint32_t tree) noexcept nogil:
        cdef const Object* item = &self.subjects.items[subject]
        cdef double unit = self.units[tree]
        if subject < self.subject:
            self.stand = Stand(0, 0, 0, 0)
        self.subject = subject
        self.forest.locate(item.place, scope_of(self.subjects, item.gate), &self.stand)
        aim(&self.reach, outline, self.distance / abs(unit), unit < 0)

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
