"""Decides a near query's candidates, with as little weighing as its bounds allow.

A candidate's probability is at most its own chance, and at most a *ceiling*: the PI index's chance
of each wanted keyword in its document, lowered by a look around its cluster. Unless its gate is a
mux, its own chance within the gate is independent of all else, and multiplies the ceiling. As its
neighbours are weighed the bounds close in, and the walk ends once they decide it, unless it may be
among the answers returned.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream import limits
from prtkq_stream.search.near import crowds
from prtkq_stream.segment.parts import Pack

from prtkq_stream.geometry.plane cimport Box, boxes_touch
from prtkq_stream.search.clock cimport give_way, now
from prtkq_stream.search.describe.answers cimport Describer
from prtkq_stream.search.describe.ids cimport PagedIds, ids_of
from prtkq_stream.search.near.meter cimport Meter, allow, check, spend, timer
from prtkq_stream.search.near.objects cimport Cluster, Gate, Object, Run
from prtkq_stream.search.near.site cimport Site
from prtkq_stream.search.near.vicinity cimport chance_around
from prtkq_stream.search.near.weigh cimport Bounds, Weigher
from prtkq_stream.search.ranking cimport BOUNDS_ONLY, Hit, Place, Ranking, tidy
from prtkq_stream.segment.buffer cimport Buffer, put_uint32, release, span_of
from prtkq_stream.segment.reader cimport Segment

cdef double PAST_A_TIE = 1e-11
cdef double SECONDS_BETWEEN_PAUSES = 0.001


@cython.final
cdef class Scan:
    cdef readonly size_t pruned, output, computed
    cdef readonly double best  # the highest lower bound on any candidate's probability
    cdef Ranking ranking
    cdef readonly list doubts  # (doubt, part, trees), for documents with the keywords
    cdef object near
    cdef double bar
    cdef double weighed_from  # candidates with this ceiling were settled by an earlier scan
    cdef bint is_exhaustive, bounds_only, raises_bar, has_box
    cdef Box box
    cdef Meter meter
    cdef long long document_steps, candidate_steps
    cdef Weigher weigher
    cdef Describer describer
    cdef list kept  # what the ranking points into

    # The part at hand.
    cdef Site site
    cdef Segment segment
    cdef PagedIds ids  # None for a sliced document
    cdef Place place
    cdef uint32_t tree
    cdef Bounds bounds  # on the last candidate's probability
    cdef Buffer trees_with_keywords

    def __init__(self, query, limit, double deadline):
        self.near, self.bar = query.near, query.threshold - limits.TOLERANCE
        self.weighed_from = INFINITY
        self.is_exhaustive = query.algorithm == "baseline"
        self.bounds_only = query.bounds_only and not self.is_exhaustive
        self.has_box = query.bbox is not None
        if self.has_box:
            self.box.xmin, self.box.ymin, self.box.xmax, self.box.ymax = query.bbox
        self.ranking, self.meter = Ranking(limit), timer(deadline)
        self.document_steps = crowds.STEPS_FOR_A_DOCUMENT
        self.candidate_steps = crowds.STEPS_FOR_A_CANDIDATE
        self.weigher = Weigher(self.near)
        self.describer = Describer((self.near.subject,), deadline)
        self.doubts, self.kept = [], []

    def __dealloc__(self):
        release(&self.trees_with_keywords)

    @property
    def total(self):
        return self.ranking.total

    def seek_the_best(self, Scan failed not None):
        """Carry on from a scan that found no answer, and raise the bar past each one found."""
        self.best, self.raises_bar = failed.best, True
        self.bar = max(limits.MIN_THRESHOLD - limits.TOLERANCE, failed.best + PAST_A_TIE)
        self.is_exhaustive = self.bounds_only = False
        # Without unwanted keywords, no walk ends early in a refusal: it gave an exact figure.
        self.weighed_from = INFINITY if self.near.unwanted else failed.bar

    def run(self, part, uint32_t number):
        if not self._open(part, number):
            return
        cdef bytes deleted = part.deleted if type(part) is Pack else b"\0"
        cdef const uint8_t* is_deleted = span_of(deleted).data
        try:
            with nogil:
                self._scan(is_deleted)
        except crowds.CrowdError:
            raise crowds.too_crowded(part, self.tree) from None
        cdef const uint32_t* trees = <uint32_t*>self.trees_with_keywords.data
        self.doubts += self.site.doubts(trees, self.trees_with_keywords.size // sizeof(uint32_t))

    def judge(self, part, uint32_t tree, uint32_t node):
        """What a new scan does with one candidate that has a scale, and the bounds it gets."""
        self._open(part, 0)
        self.tree = tree if type(part) is Pack else 0
        cdef uint32_t subject = self.site.find(tree, node)
        cdef const Cluster* cluster = self.site.subjects.clusters
        while cluster.end <= subject:
            cluster += 1
        self._decide(subject, self._narrow(self.site.ceiling(self.tree), cluster))
        outcome = "pruned" if self.pruned else "output" if self.output else "computed"
        return outcome, tidy(self.bounds.low), tidy(self.bounds.high)

    def hits(self):
        """Yield the best answers' (part, tree, node, rank), in the index's order."""
        cdef const Hit* hits = self.ranking.sort_freely()
        cdef size_t rank
        cdef double paused = now()
        for rank in self.ranking.in_index_order():
            if now() > min(paused + SECONDS_BETWEEN_PAUSES, self.meter.deadline):
                give_way(self.meter.deadline)
                paused = now()
            yield hits[rank].place.part, hits[rank].place.tree, hits[rank].place.node, rank

    def answer(self, part, size_t rank):
        """After `hits`."""
        if rank >= self.ranking.count:
            raise IndexError(rank)
        return self.describer.answer(part, <Hit*>self.ranking.memory.data + rank)

    cdef bint _open(self, part, uint32_t number) except -1:
        """Turn to a part; false if it has no candidates."""
        check(&self.meter)
        self.site = Site()
        self.site.open(part, self.near, &self.meter)
        if not self.site.subjects.count:
            return False
        self.place.part, self.trees_with_keywords.size = number, 0
        self.site.load_chances()
        return True

    cdef int _scan(self, const uint8_t* is_deleted) except -1 nogil:
        cdef const Cluster* cluster
        cdef Run run
        cdef double ceiling
        for run in self.site.subjects.runs[:self.site.subjects.run_count]:
            if is_deleted[run.tree]:
                continue
            self.tree, ceiling = run.tree, self.site.ceiling(run.tree)
            if ceiling > 0:
                put_uint32(&self.trees_with_keywords, run.tree)
            if self.site.units[run.tree] == 0:
                ceiling = 0  # it has no scale
            elif self.is_exhaustive:
                ceiling = 1
            allow(&self.meter, self.document_steps)
            if ceiling < self.bar and not self.has_box:
                self.pruned += run.end - run.start
                continue
            cluster = &self.site.subjects.clusters[run.first_cluster]
            while cluster.start < run.end:
                self._scan_cluster(cluster, ceiling)
                cluster += 1
        return 0

    cdef inline int _scan_cluster(self, const Cluster* cluster, double ceiling) except -1 nogil:
        cdef const Object* written = self.site.written.items
        cdef uint32_t subject
        cdef size_t number = cluster - self.site.subjects.clusters
        if self.has_box and not boxes_touch(&self.box, &self.site.written.clusters[number].box):
            return 0
        if not self.is_exhaustive:
            ceiling = self._narrow(ceiling, cluster)
            if min(ceiling, cluster.likeliest) < self.bar and not self.has_box:
                self.pruned += cluster.end - cluster.start
                return 0
        for subject in range(cluster.start, cluster.end):
            if not self.has_box or boxes_touch(&self.box, &written[subject].box):
                self._decide(subject, ceiling)
        return 0

    cdef inline double _narrow(self, double ceiling, const Cluster* cluster) except -1 nogil:
        if min(ceiling, cluster.likeliest) < self.bar or not self.weigher.wanted:
            return ceiling
        self._prepare()
        spend(&self.meter, 50)
        self.site.turn_to_all(cluster, self.tree)
        cdef double around = chance_around(
            self.site.forest.cells, self.site.stand.root, &self.site.reach, &self.weigher.demand
        )
        return min(ceiling, around)

    cdef inline int _decide(self, uint32_t subject, double in_document) except -1 nogil:
        cdef const Object* item = &self.site.subjects.items[subject]
        cdef const Gate* gate = &self.site.subjects.gates[item.gate]
        cdef double exists = item.exists, ceiling = exists
        if ceiling >= self.bar:
            ceiling = min(exists, in_document * (1 if gate.is_mux else exists / gate.exists))
        self.bounds = Bounds(0, ceiling)
        if ceiling < self.bar and not (self.is_exhaustive and in_document):
            self.pruned += 1
            return 0
        return self._weigh(subject, exists, ceiling) if ceiling < self.weighed_from else 0

    cdef int _weigh(self, uint32_t subject, double exists, double ceiling) except -1 nogil:
        self._prepare()
        self.meter.allowance += self.candidate_steps
        spend(&self.meter, 10)
        self.site.turn_to(subject, self.tree)
        if self.ids is not None:
            self.place.document = self.ids.at(self.segment, self.tree)
        cdef double needed = self.bar / exists
        cdef bint is_exact = (
            not self.bounds_only and self.ranking.has_room(ceiling, self.place.document)
        )
        cdef Bounds goal = Bounds(needed, INFINITY if is_exact else needed)
        if self.is_exhaustive:
            goal = Bounds(0, INFINITY)
        self.weigher.weigh(&self.site.reach, &self.site.stand, goal)
        cdef Bounds given = self.weigher.bounds
        self.bounds.low = exists * given.low
        self.bounds.high = max(self.bounds.low, min(exists * given.high, ceiling))
        self.best = max(self.best, self.bounds.low)
        if self.is_exhaustive or not self.weigher.is_bounded:
            self.computed += 1
        elif given.low >= needed:
            self.output += 1
        else:
            self.pruned += 1
        return self._report(subject) if given.low >= needed else 0

    cdef int _report(self, uint32_t subject) except -1 nogil:
        """One whose walk was cut short for want of room only adds to the total."""
        cdef double lower = self.bounds.low
        cdef bint is_rough = self.bounds_only and self.weigher.is_bounded
        if self.raises_bar:
            self.bar = lower + PAST_A_TIE
        self.place.tree = self.site.subjects.items[subject].place >> 32
        self.place.node = <uint32_t>self.site.subjects.items[subject].place
        return self.ranking.add(&self.place, lower, lower, self.bounds.high, BOUNDS_ONLY * is_rough)

    cdef inline int _prepare(self) except -1 nogil:
        return self._load() if self.site.forest is None else 0

    cdef int _load(self) except -1 with gil:
        self.weigher.turn_to(self.site.plant())
        part = self.site.part
        if type(part) is Pack:
            self.segment, self.ids = part.segment, ids_of(part.segment, len(part.deleted))
            self.kept.append(self.ids)
        else:
            self.kept.append(part.id.encode())
            self.place.document, self.ids = <bytes>self.kept[-1], None
        return 0
