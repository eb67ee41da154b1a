"""What the algorithms share: the query, the segment at hand, and how a node becomes an answer."""

from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libc.stdlib cimport free, malloc

from prtkq_stream import limits

from prtkq_stream.geometry.plane cimport Box, boxes_touch
from prtkq_stream.search.describe.ids cimport PagedIds
from prtkq_stream.search.lists.stage cimport Request, Stage
from prtkq_stream.search.ranking cimport BOUNDS_ONLY, ESTIMATED, Ranking
from prtkq_stream.search.tree.bounds cimport (
    OUTPUT, PRUNED, Interval, answer_bounds, narrow, outcome_of,
)
from prtkq_stream.search.tree.cursor cimport Cursor, advance
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.segment.buffer cimport extend_zeroed, release, reserve
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport ELEMENT, IND
from prtkq_stream.segment.shapes cimport Shapes
from prtkq_stream.segment.view cimport View

cdef double TOLERANCE = limits.TOLERANCE

cdef uint32_t NO_NODE = UINT32_MAX
cdef double SENTINEL_CHANCE = 1e300


cdef class Scan:
    def __init__(self, Request request not None, double threshold, bint is_strict, limit):
        self.request, self.count, self.deadline = request, len(request.keywords), request.deadline
        self.every = (1u << self.count) - 1
        self.bar = threshold - TOLERANCE
        self.takers = NOBODY if request.name is not None else ELEMENTS if is_strict else ANSWERS
        self.ranking, self.held = Ranking(limit), []

    def __dealloc__(self):
        for level in range(self.rooms.size // sizeof(double*)):
            free((<double**>self.rooms.data)[level])
        release(&self.rooms)
        release(&self.named_kinds)

    cdef Scan spawn(self):
        """A new scan of the same algorithm for the same request."""
        raise NotImplementedError

    cdef Scan fork(self):
        """A scan with which another thread can take a share of this one's work."""
        cdef Scan other = self.spawn()
        other.bar, other.raises_bar_by, other.takers = self.bar, self.raises_bar_by, self.takers
        other.is_muted, other.stops_at_elements = self.is_muted, self.stops_at_elements
        return other

    cdef int absorb(self, Scan other) except -1:
        self.held += other.held
        self.bar = max(self.bar, other.bar)
        add_counts(&self.counts, other.counts)
        return self.ranking.absorb(other.ranking)

    cdef double least_chance(self) noexcept nogil:
        """What every keyword must reach in a subtree, for deciding to look into it."""
        # Under strict SLCA a child too unlikely to be an answer still takes from its parent.
        return 0 if self.takers == ELEMENTS else self.bar - 1e-12

    cdef int load(self, Stage stage) except -1 nogil:
        """Turn to a segment, which stays at hand for as long as its stage is held."""
        cdef void** lists = stage.lists
        cdef int keyword
        self.numbers = self.trees = self.sieve.unit_starts = NULL
        if stage.selection is None:
            self._load_table(stage.table)
            self._load_sieve(stage)
        else:
            self.projection.project(stage.selection, not self.is_exhaustive)
            self._load_table(self.projection.view)
            self.numbers = self.projection.view.numbers
            self.trees, lists = <uint32_t*>self.projection.trees.data, self.projection.lists
        for keyword in range(self.count):
            self.cursors[keyword] = _cursor_on(lists[keyword])
        self.shapes = <void*>stage.shapes if self.request.has_box else NULL
        return 0 if self.request.name is None else self._hide_unnamed(stage.is_named)

    cdef void _load_table(self, NodeTable table) noexcept nogil:
        self.nodes, self.kinds, self.unfavoured = table.nodes, table.kinds, table.unfavoured
        self.roots, self.tree_count, self.tree = table.roots, table.tree_count, 0

    cdef void _load_sieve(self, Stage stage) noexcept nogil:
        cdef int keyword
        for keyword in range(self.count):
            if stage.lists[keyword] == NULL or (<PostingList>stage.lists[keyword]).ceilings == NULL:
                return
            self.sieve.ceilings[keyword] = (<PostingList>stage.lists[keyword]).ceilings
            self.sieve.first_entries[keyword] = (<PostingList>stage.lists[keyword]).first_entries
        self.sieve.unit_starts = (<View>stage.table).unit_starts
        self.sieve.unit_count, self.sieve.count = (<View>stage.table).unit_count, self.count

    cdef int _hide_unnamed(self, const uint8_t* is_named) except -1 nogil:
        cdef uint32_t count = self.nodes[0].end, node
        cdef uint8_t* kinds = <uint8_t*>reserve(&self.named_kinds, count)
        for node in range(count):
            kinds[node] = self.kinds[node]
            if kinds[node] == ELEMENT and not (
                is_named != NULL and is_named[node if self.numbers == NULL else self.numbers[node]]
            ):
                kinds[node] = IND
        self.kinds = kinds
        return 0

    cdef Py_ssize_t find_root(self, uint32_t number) noexcept nogil:
        """The root at hand that has this number in the segment, or 0."""
        cdef uint32_t low = 0, high = self.tree_count, middle, found
        while low < high:
            middle = (low + high) // 2
            found = self.roots[middle] if self.numbers == NULL else self.numbers[self.roots[middle]]
            if found == number:
                return self.roots[middle]
            if found < number:
                low = middle + 1
            else:
                high = middle
        return 0

    cdef int scan_trees(self) except -1 nogil:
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

    cdef int report(
        self, uint32_t node, double probability, Interval bounds, uint8_t flags
    ) except -1 nogil:
        self.place.node = node if self.numbers == NULL else self.numbers[node]
        if self.is_muted or (self.shapes != NULL and not _is_in_box(self)):
            return 0
        if self.raises_bar_by:
            self.bar = probability + self.raises_bar_by
        if self.documents.ids != NULL:
            if not self.ranking.has_room(probability, self.documents.least_id):
                self.ranking.total += 1
                return 0
            self.place.document = (<PagedIds>self.documents.ids).at(
                <Segment>self.documents.segment, self.place.tree
            )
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


cdef inline bint _is_in_box(Scan scan) noexcept nogil:
    cdef const Box* box = (<Shapes>scan.shapes).box_of(scan.place.node)
    return box != NULL and boxes_touch(box, &scan.request.box)


cdef inline Cursor _cursor_on(void* postings) noexcept nogil:
    if postings == NULL:
        return Cursor(
            &NO_NODE, &SENTINEL_CHANCE, NULL, NULL, NULL, &SENTINEL_CHANCE, &NO_NODE, 0, 0, 0
        )
    return _cursor_on_list(<PostingList>postings)


cdef inline Cursor _cursor_on_list(PostingList postings) noexcept nogil:
    return Cursor(
        postings.nodes, postings.chances, postings.favoured, postings.flags, postings.branches,
        postings.block_maxima, postings.occurrences, postings.count, postings.occurrence_count, 0,
    )
