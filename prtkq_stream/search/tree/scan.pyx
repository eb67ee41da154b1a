"""What the algorithms share: the query, the segment at hand, and how a node becomes an answer."""

from libc.math cimport INFINITY
from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memchr
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from prtkq_stream import limits
from prtkq_stream.errors import DeadlineError
from prtkq_stream.search.lists.load import load_list

from prtkq_stream.search.tree.bounds cimport (
    OUTPUT, PRUNED, Interval, answer_bounds, narrow, outcome_of,
)
from prtkq_stream.search.tree.cursor cimport Cursor, advance
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.ranking cimport BOUNDS_ONLY, ESTIMATED, DocumentIds, Ranking
from prtkq_stream.segment.buffer cimport extend_zeroed, release, span_of
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.reader cimport Segment

cdef double TOLERANCE = limits.TOLERANCE

cdef uint32_t NO_NODE = UINT32_MAX
cdef double SENTINEL_CHANCE = 1e300


cdef double _now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + time.tv_nsec * 1e-9


cdef class Scan:
    def __init__(self, tuple keywords, double threshold, bint is_strict, limit, timeout):
        self.keywords, self.count = keywords, len(keywords)
        self.every = (1u << self.count) - 1
        self.bar = threshold - TOLERANCE
        self.takers = ELEMENTS if is_strict else ANSWERS
        self.ranking = Ranking(limit)
        self.deadline = INFINITY if timeout is None else _now() + timeout

    def __dealloc__(self):
        for level in range(self.rooms.size // sizeof(double*)):
            free((<double**>self.rooms.data)[level])
        release(&self.rooms)

    cdef bint load(self, Segment segment, bint needs_all, list extras) except -1:
        """Turn to a segment; false if it lacks the keywords to be worth a scan."""
        self.check_deadline()
        cdef list lists = []
        cdef bint has_any = False
        cdef int index
        for index in range(self.count):
            keyword = <tuple>self.keywords[index]
            extra = () if extras is None else extras[index]
            postings = None if extra else segment.recall(keyword[1])
            if postings is None:
                postings = load_list(segment, keyword, extra)
            if postings is False and needs_all:
                return False
            has_any |= postings is not False
            lists.append(postings)
        if not has_any:
            return False
        self.lists, self.table = lists, segment.table()
        self.nodes, self.kinds = self.table.nodes, self.table.kinds
        self.entry_count = 0
        for index in range(self.count):
            self.cursors[index] = _cursor_on(lists[index])
            self.entry_count += self.cursors[index].count
        return True

    cdef int scan_pack(self, pack, uint32_t part) except -1:
        if not self.load(pack.segment, True, None):
            return 0
        cdef dict derived = pack.derived
        if "ids" not in derived:
            derived.setdefault("ids", DocumentIds(pack.ids))
        cdef const char** ids = (<DocumentIds>derived["ids"]).encoded
        cdef const uint8_t* deleted = span_of(pack.deleted).data
        self.has_deletions = memchr(deleted, 1, self.table.tree_count) != NULL
        self.place.part, self.place.tree, self.scale = part, 0, 1
        if keeps_gil(self):
            return self.scan_trees(deleted, ids)
        with nogil:
            self.scan_trees(deleted, ids)
        return 0

    cdef int scan_trees(self, const uint8_t* deleted, const char** ids) except -1 nogil:
        """Report the answers in every live tree of the segment."""
        with gil:
            raise NotImplementedError

    cdef int decide_tree(self, uint32_t root, int level, Verdict* verdict) except -1 nogil:
        """Report the answers at and below an entered node, computing as little as possible."""
        with gil:
            raise NotImplementedError

    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil:
        """Work out the distribution of a node, in the room of `level`."""
        with gil:
            raise NotImplementedError

    cdef void forget(self) noexcept nogil:
        """Drop whatever was remembered of the last tree."""

    cdef uint32_t enter(self, uint32_t node, double* present) noexcept nogil:
        """Put the cursors at a node. Gives each keyword's chance there, and the mask of them."""
        cdef uint32_t mask = 0
        cdef int keyword
        cdef Cursor* cursor
        for keyword in range(self.count):
            cursor = &self.cursors[keyword]
            if cursor.at and cursor.nodes[cursor.at - 1] >= node:
                cursor.at = 0
            present[keyword] = 0
            if advance(cursor, node) < self.nodes[node].end:
                present[keyword] = min(cursor.chances[cursor.at] / self.nodes[node].exists, 1.0)
                mask |= 1u << keyword
        return mask

    cdef double* room(self, int level) except NULL nogil:
        """Space for one distribution at each level of the tree."""
        while self.rooms.size <= level * sizeof(double*):
            extend_zeroed(&self.rooms, sizeof(double*))
        cdef double** room = <double**>self.rooms.data + level
        if room[0] == NULL:
            room[0] = <double*>malloc(sizeof(double) << self.count)
            if room[0] == NULL:
                with gil:
                    raise MemoryError
        return room[0]

    cdef int check_deadline(self) except -1 nogil:
        if self.deadline != INFINITY and _now() >= self.deadline:
            with gil:
                raise DeadlineError("the query ran past its deadline")
        return 0

    cdef int report(
        self, uint32_t node, double probability, Interval bounds, uint8_t flags
    ) except -1 nogil:
        if self.is_muted:
            return 0
        if self.raises_bar_by:
            self.bar = probability + self.raises_bar_by
        self.place.node = node
        return self.ranking.add(&self.place, probability, bounds.low, bounds.high, flags)

    cdef int report_exact(self, uint32_t node, double probability) except -1 nogil:
        return self.report(node, probability, Interval(probability, probability), 0)

    cdef int judge(self, uint32_t node, double exists, Verdict* verdict) except -1 nogil:
        """Decide an element by its bounds, if they allow. `taken` comes in as that from below."""
        verdict.bounds = answer_bounds(exists, verdict.full, verdict.taken)
        verdict.outcome = outcome_of(verdict.bounds, self.bar, self.bounds_only)
        cdef double middle = (verdict.bounds.low + verdict.bounds.high) / 2
        if verdict.outcome == PRUNED:
            if self.takers == ELEMENTS:
                verdict.taken = verdict.full
        elif verdict.outcome == OUTPUT:
            if self.takers != NOBODY:
                verdict.taken = verdict.full
            if self.bounds_only:
                self.report(node, verdict.bounds.low, verdict.bounds, BOUNDS_ONLY)
            else:
                self.report_exact(node, middle)
        return 0

    cdef int settle(
        self, uint32_t node, double exists, const Computation* computation, Verdict* verdict
    ) except -1 nogil:
        """Decide an element that its bounds left open."""
        if computation.skipped:
            return self._estimate(node, exists, computation, verdict)
        cdef double probability = exists * (computation.full - computation.taken_below)
        verdict.full = Interval(computation.full, computation.full)
        verdict.taken = Interval(computation.taken, computation.taken)
        if probability >= self.bar:
            self.report_exact(node, probability)
        return 0

    cdef int _estimate(
        self, uint32_t node, double exists, const Computation* computation, Verdict* verdict
    ) except -1 nogil:
        cdef double slack = computation.slack / exists, probability
        cdef double full = computation.full, taken = computation.taken_below
        verdict.full = narrow(verdict.full, full - slack, full + slack)
        if self.takers == ELEMENTS:
            verdict.taken = narrow(verdict.taken, taken - slack, taken + slack)
        cdef Interval bounds = answer_bounds(exists, verdict.full, verdict.taken)
        if bounds.high < self.bar:
            if self.takers == ELEMENTS:
                verdict.taken = verdict.full
            return 0
        with gil:
            from prtkq_stream.search.tree.gaussian import estimate

            probability = estimate(
                exists * (full - taken),
                computation.skipped / <double>(computation.skipped + computation.elements),
                bounds.low,
                bounds.high,
            )
        self.counts.estimated += bounds.low < self.bar
        if probability >= self.bar:
            self.report(node, probability, bounds, ESTIMATED)
        if self.takers == ELEMENTS or bounds.low >= self.bar:
            verdict.taken = verdict.full
        else:
            # Either decision may be the true one, and the ancestors' bounds must allow for both.
            verdict.taken.high = verdict.full.high
        return 0


cdef Cursor _cursor_on(object found) noexcept:
    if found is False:
        return Cursor(
            &NO_NODE, &SENTINEL_CHANCE, NULL, NULL, NULL, &SENTINEL_CHANCE, &NO_NODE, 0, 0, 0
        )
    cdef PostingList postings = <PostingList>found
    return Cursor(
        postings.nodes, postings.chances, postings.favoured, postings.flags, postings.branches,
        postings.block_maxima, postings.occurrences, postings.count, postings.occurrence_count, 0,
    )
