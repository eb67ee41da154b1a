"""Searches a sliced document: its fragments first, and then the spine that joins them."""

cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.geometry.plane cimport Box, boxes_touch
from prtkq_stream.search.clock cimport check_clock
from prtkq_stream.search.lists.find cimport find_list
from prtkq_stream.search.tree.bounds cimport (
    COMPUTED, OUTPUT, PRUNED, UNEXAMINED, Interval, add_child, full_bounds, narrow,
)
from prtkq_stream.search.tree.distribution cimport Distribution, add_joint, begin, chance_of_all
from prtkq_stream.search.tree.fragments cimport Fragments, Row, RowState, keep_distribution
from prtkq_stream.search.tree.scan cimport (
    Computation, Counts, Scan, Verdict, add_counts, keeps_gil, takes,
)
from prtkq_stream.segment.postings cimport combine
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport ELEMENT, MUX
from prtkq_stream.segment.shapes cimport Shapes


@cython.final
cdef class SpineScan:
    def __init__(self, Scan scan not None, document, uint32_t part):
        self.scan, self.fragments = scan, Fragments(scan, document, part)
        self.rows, self.states = self.fragments.spine.rows, self.fragments.states
        self._mark_elements(document)

    cdef int run(self) except -1:
        cdef Verdict verdict
        cdef int row, count = self.fragments.spine.count
        cdef bint has_wanted = False
        if not self._has_keywords():
            return 0
        for row in range(count):
            has_wanted |= self.states[row].is_wanted
        # Only the spine's answers depend on slices other than their own.
        self.fragments.skips_outside_box = self.scan.request.has_box and not has_wanted
        if self.scan.is_exhaustive:
            self.compute(0)
        elif has_wanted:
            self.decide(0, &verdict)
        else:
            self.fragments.run(self.scan, 0, count, False)
        for row in range(count):
            add_counts(&self.scan.counts, self.states[row].counts)
        return 0

    cdef int decide(self, int row, Verdict* verdict) except -1:
        self.fragments.run(self.scan, row, self.rows[row].end, False)
        return self._decide_row(row, verdict)

    cdef int compute(self, int row) except -1:
        """Fill in an element's distribution, once."""
        self.fragments.run(self.scan, row, self.rows[row].end, True)
        if keeps_gil(self.scan, <size_t>(self.rows[row].end - row) << self.scan.count // 2):
            return self._compute_element(row, 0)
        with nogil:
            self._compute_element(row, 0)
        return 0

    cdef int _mark_elements(self, document) except -1:
        cdef str name = self.scan.request.name
        cdef const Box* box
        cdef RowState* state
        cdef const Row* first
        cdef Shapes shapes
        cdef int row
        for row in range(self.fragments.spine.count):
            state = &self.states[row]
            state.is_wanted = state.is_answerable = self.rows[row].kind == ELEMENT and (
                name is None or document.rows[row].name == name
            )
            if state.is_wanted and self.scan.request.has_box:
                first = &self.rows[row + 1]
                shapes = self.fragments.segments[first.slice].extra("shapes")
                box = shapes.box_of(first.root)
                state.is_wanted = box != NULL and boxes_touch(box, &self.scan.request.box)
        return 0

    cdef bint _has_keywords(self) except -1:
        cdef Segment segment
        for index, keyword in enumerate(self.scan.request.keywords):
            if self.fragments.scattered is not None and self.fragments.scattered[index]:
                continue
            for segment in self.fragments.segments:
                found = segment.recall(self.scan.request.keys[index])
                if found is None:
                    found = find_list(segment, keyword, (), self.scan.deadline)
                if found:
                    break
            else:
                return False
        return True

    cdef int _decide_row(self, int row, Verdict* verdict) except -1:
        cdef const Row* rows = self.rows
        if rows[row].slice >= 0:
            verdict[0] = self.states[row].verdict
            return 0
        cdef int count = self.scan.count, child = row + 1, keyword
        cdef double* present = &self.fragments.present[row * count]
        cdef bint exclusive = rows[row].kind == MUX
        cdef Interval some_child_full = Interval(0, 0)
        cdef Verdict below
        verdict.taken, verdict.outcome = Interval(0, 0), UNEXAMINED
        while child < rows[row].end:
            self._decide_row(child, &below)
            for keyword in range(count):
                present[keyword] = combine(
                    present[keyword],
                    rows[child].probability * self.fragments.present[child * count + keyword],
                    exclusive,
                )
            add_child(&some_child_full, below.full, rows[child].probability, exclusive)
            add_child(&verdict.taken, below.taken, rows[child].probability, exclusive)
            child = rows[child].end
        verdict.full = narrow(full_bounds(present, count, 0), some_child_full.low, 1)
        if self.states[row].is_answerable and verdict.full.high:
            self._judge(row, verdict)
        return 0

    cdef int _judge(self, int row, Verdict* verdict) except -1:
        cdef Scan scan = self.scan
        cdef RowState* state = &self.states[row]
        cdef bint was_muted = scan.is_muted
        cdef size_t estimated = scan.counts.estimated
        scan.is_muted = was_muted or not state.is_wanted
        scan.judge(self._stand_at(row), self.rows[row].exists, verdict)
        state.counts = Counts(verdict.outcome == PRUNED, verdict.outcome == OUTPUT, 0, 0)
        if verdict.outcome == COMPUTED:
            self.compute(row)
            scan.settle(self._stand_at(row), self.rows[row].exists, &state.computation, verdict)
            state.counts.estimated = scan.counts.estimated - estimated
        scan.is_muted, scan.counts.estimated = was_muted, estimated
        return 0

    cdef int _compute_element(self, int row, int level) except -1 nogil:
        """Every fragment below it is computed."""
        cdef const Row* rows = self.rows
        cdef RowState* state = &self.states[row]
        cdef Computation* out = &state.computation
        cdef RowState* below
        cdef Distribution distribution
        cdef int child = row + 1
        if state.any_of != NULL:
            return 0
        begin(&distribution, self.scan.room(level), rows[row].kind == MUX)
        while child < rows[row].end:
            self._compute_element(child, level + 1)
            below = &self.states[child]
            add_joint(&distribution, below.any_of, below.joint, rows[child].probability)
            out.taken = combine(
                out.taken, rows[child].probability * below.computation.taken, distribution.exclusive
            )
            out.elements += below.computation.elements
            out.skipped += below.computation.skipped
            out.slack += below.computation.slack
            child = rows[child].end
        check_clock(self.scan.deadline)
        keep_distribution(state, distribution.any_of, distribution.joint)
        out.full, out.taken_below = chance_of_all(&distribution, self.scan.every), out.taken
        if not state.is_answerable or not distribution.joint:
            return 0
        cdef double probability = rows[row].exists * (out.full - out.taken_below)
        state.counts = Counts(0, 0, 1, 0)
        out.elements += 1
        if takes(self.scan, probability):
            out.taken = out.full
        if self.scan.is_exhaustive and state.is_wanted and probability >= self.scan.bar:
            self.scan.report_exact(self._stand_at(row), probability)
        return 0

    cdef uint32_t _stand_at(self, int row) noexcept nogil:
        """Make an element's first fragment the scan's place, and return that fragment's root."""
        self.scan.numbers = self.scan.shapes = self.scan.documents.ids = NULL
        self.scan.place.part, self.scan.place.tree = self.fragments.part, row + 1
        self.scan.place.document = self.fragments.document
        return self.rows[row + 1].root
