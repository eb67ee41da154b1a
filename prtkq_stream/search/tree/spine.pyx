"""Searches a sliced document: the scan does each fragment, and this joins them along the spine."""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from prtkq_stream.search.lists.load import scattered_matches

from prtkq_stream.search.tree.bounds cimport (
    COMPUTED, OUTPUT, PRUNED, UNEXAMINED, Interval, add_child, full_bounds, narrow,
)
from prtkq_stream.search.tree.distribution cimport Distribution, add_joint, begin, chance_of_all
from prtkq_stream.search.tree.scan cimport Computation, Counts, Scan, Verdict, keeps_gil, takes
from prtkq_stream.segment.buffer cimport extend, extend_zeroed, release
from prtkq_stream.segment.postings cimport combine
from prtkq_stream.segment.records cimport ELEMENT, MUX


cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8(object text) except NULL


@cython.final
cdef class Spine:
    """A document's rows as an array."""

    def __init__(self, list rows not None):
        cdef int number, parent
        self.count = len(rows)
        self.rows = <Row*>extend(&self.memory, self.count * sizeof(Row))
        for number, row in enumerate(rows):
            self.rows[number] = Row(
                row.probability, row.probability, number + 1, row.slice, row.root, row.kind
            )
            if number:
                self.rows[number].exists *= self.rows[<int>row.parent].exists
        for number in range(self.count - 1, 0, -1):
            parent = rows[number].parent
            self.rows[parent].end = max(self.rows[parent].end, self.rows[number].end)

    def __dealloc__(self):
        release(&self.memory)


@cython.final
cdef class SpineScan:
    def __init__(self, Scan scan not None, document, uint32_t part):
        cdef dict derived = document.derived
        if "spine" not in derived:
            derived.setdefault("spine", Spine(document.rows))
        self.scan, self.spine, self.segments = scan, derived["spine"], document.segments
        self.states = <RowState*>extend_zeroed(
            &self.state_memory, self.spine.count * sizeof(RowState)
        )
        self.present = <double*>extend_zeroed(
            &self.present_memory, self.spine.count * scan.count * sizeof(double)
        )
        self.loaded = -1
        if any(len(keyword.terms) > 1 for keyword in scan.keywords):
            self.scattered = [scattered_matches(document, keyword) for keyword in scan.keywords]
        scan.place.part, scan.place.document = part, PyUnicode_AsUTF8(document.id)
        self.counts_before = scan.counts

    def __dealloc__(self):
        for row in range(self.state_memory.size // sizeof(RowState)):
            free(self.states[row].any_of)
        release(&self.state_memory)
        release(&self.present_memory)

    cdef int run(self) except -1:
        cdef Verdict verdict
        if self.scan.is_exhaustive:
            self.compute(0, 0)
        else:
            self.decide(0, 0, &verdict)
        return self._add_up_counts()

    cdef bint enter(self, int row) except -1:
        """Turn the scan to a fragment; false if no keyword can be there."""
        cdef Row* fragment = &self.spine.rows[row]
        if fragment.slice != self.loaded:
            extras = None
            if self.scattered is not None:
                extras = [matches.get(fragment.slice, ()) for matches in self.scattered]
            self.has_keywords = self.scan.load(self.segments[fragment.slice], False, extras)
            self.loaded = fragment.slice
        self.scan.place.tree, self.scan.scale = row, fragment.exists
        return self.has_keywords and fragment.exists > 1e-30

    cdef int decide(self, int row, int level, Verdict* verdict) except -1:
        cdef Row* rows = self.spine.rows
        if rows[row].slice >= 0:
            return self._decide_fragment(row, level, verdict)
        cdef int count = self.scan.count, child = row + 1, keyword
        cdef double* present = &self.present[row * count]
        cdef bint exclusive = rows[row].kind == MUX
        cdef Interval some_child_full = Interval(0, 0)
        cdef Verdict below
        verdict.taken, verdict.outcome = Interval(0, 0), UNEXAMINED
        while child < rows[row].end:
            self.decide(child, level + 1, &below)
            for keyword in range(count):
                present[keyword] = combine(
                    present[keyword],
                    rows[child].probability * self.present[child * count + keyword],
                    exclusive,
                )
            add_child(&some_child_full, below.full, rows[child].probability, exclusive)
            add_child(&verdict.taken, below.taken, rows[child].probability, exclusive)
            child = rows[child].end
        verdict.full = narrow(full_bounds(present, count, 0), some_child_full.low, 1)
        if rows[row].kind != ELEMENT or verdict.full.high == 0:
            return 0
        cdef RowState* state = &self.states[row]
        self.scan.judge(self._stand_at(row), rows[row].exists, verdict)
        state.counts = Counts(verdict.outcome == PRUNED, verdict.outcome == OUTPUT, 0, 0)
        if verdict.outcome == COMPUTED:
            self.compute(row, level)
            self.scan.counts.estimated = 0
            self.scan.settle(self._stand_at(row), rows[row].exists, &state.computation, verdict)
            state.counts.estimated = self.scan.counts.estimated
        return 0

    cdef int _decide_fragment(self, int row, int level, Verdict* verdict) except -1:
        cdef Scan scan = self.scan
        cdef uint32_t root = self.spine.rows[row].root
        verdict.full = verdict.taken = Interval(0, 0)
        scan.counts = Counts(0, 0, 0, 0)
        scan.forget()
        if self.enter(row) and scan.enter(root, &self.present[row * scan.count]) == scan.every:
            if keeps_gil(scan):
                scan.decide_tree(root, level, verdict)
            else:
                with nogil:
                    scan.decide_tree(root, level, verdict)
        self.states[row].counts = scan.counts
        return 0

    cdef int compute(self, int row, int level) except -1:
        """Fill in a row's distribution, once."""
        cdef RowState* state = &self.states[row]
        cdef Distribution distribution
        if state.any_of != NULL:
            return 0
        if self.spine.rows[row].slice >= 0:
            self._compute_fragment(row, level, &distribution)
        else:
            self._compute_element(row, level, &distribution)
        cdef size_t size = (distribution.joint + 1) * sizeof(double)
        state.any_of, state.joint = <double*>malloc(size), distribution.joint
        if state.any_of == NULL:
            raise MemoryError
        memcpy(state.any_of, distribution.any_of, size)
        return 0

    cdef int _compute_fragment(self, int row, int level, Distribution* distribution) except -1:
        cdef Scan scan = self.scan
        cdef RowState* state = &self.states[row]
        cdef uint32_t root = self.spine.rows[row].root
        cdef Verdict verdict
        if not self.enter(row):
            begin(distribution, scan.room(level), False)
            return 0
        if scan.is_exhaustive:
            scan.counts = Counts(0, 0, 0, 0)
        else:
            # Deciding again brings back what lets each element be counted once.
            scan.is_muted, was_muted = True, scan.is_muted
            self._decide_fragment(row, level, &verdict)
            scan.is_muted = was_muted
        if keeps_gil(scan):
            scan.compute_tree(root, level, distribution, &state.computation)
        else:
            with nogil:
                scan.compute_tree(root, level, distribution, &state.computation)
        state.counts = scan.counts
        state.counts.computed = state.computation.elements
        return 0

    cdef int _compute_element(self, int row, int level, Distribution* distribution) except -1:
        cdef Row* rows = self.spine.rows
        cdef Computation* out = &self.states[row].computation
        cdef RowState* below
        cdef int child = row + 1
        begin(distribution, self.scan.room(level), rows[row].kind == MUX)
        while child < rows[row].end:
            self.compute(child, level + 1)
            below = &self.states[child]
            add_joint(distribution, below.any_of, below.joint, rows[child].probability)
            out.taken = combine(
                out.taken, rows[child].probability * below.computation.taken, distribution.exclusive
            )
            out.elements += below.computation.elements
            out.skipped += below.computation.skipped
            out.slack += below.computation.slack
            child = rows[child].end
        out.full, out.taken_below = chance_of_all(distribution, self.scan.every), out.taken
        if rows[row].kind != ELEMENT or not distribution.joint:
            return 0
        cdef double probability = rows[row].exists * (out.full - out.taken_below)
        self.states[row].counts = Counts(0, 0, 1, 0)
        out.elements += 1
        if takes(self.scan, probability):
            out.taken = out.full
        if self.scan.is_exhaustive and probability >= self.scan.bar:
            self.scan.report_exact(self._stand_at(row), probability)
        return 0

    cdef uint32_t _stand_at(self, int row) noexcept:
        """Make an element's first fragment the scan's place, and return that fragment's root."""
        self.scan.place.tree = row + 1
        return self.spine.rows[row + 1].root

    cdef int _add_up_counts(self) except -1:
        cdef Counts* total = &self.scan.counts
        cdef int row
        total[0] = self.counts_before
        for row in range(self.spine.count):
            total.pruned += self.states[row].counts.pruned
            total.output += self.states[row].counts.output
            total.computed += self.states[row].counts.computed
            total.estimated += self.states[row].counts.estimated
        return 0
