"""Decides or computes the fragments of a sliced document. Each is independent of the others."""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from prtkq_stream.search.lists.scattered import scattered_matches

from prtkq_stream.search.lists.selection cimport EVERY, JOINT, LIKELY, Wish
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.tree.jobs cimport Job, run_jobs, touching_trees
from prtkq_stream.search.tree.scan cimport Counts, Scan
from prtkq_stream.segment.buffer cimport extend, extend_zeroed, release
from prtkq_stream.segment.stored.lists cimport least_level


cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8(object text) except NULL


cdef double NO_KEYWORDS = 0  # the whole distribution of a row that has none


@cython.final
cdef class Spine:
    """A document's rows as an array."""

    def __init__(self, list rows not None):
        cdef int number, parent
        cdef tuple row
        self.count = len(rows)
        self.rows = <Row*>extend(&self.memory, self.count * sizeof(Row))
        for number in range(self.count):
            row = <tuple>rows[number]
            parent, kind, probability, slice, root = row[:5]
            self.rows[number] = Row(probability, probability, number + 1, slice, root, kind)
            if number:
                self.rows[number].exists *= self.rows[parent].exists
        for number in range(self.count - 1, 0, -1):
            parent = (<tuple>rows[number])[0]
            self.rows[parent].end = max(self.rows[parent].end, self.rows[number].end)

    def __dealloc__(self):
        release(&self.memory)


@cython.final
cdef class Fragments:
    def __init__(self, Scan scan not None, document, uint32_t part):
        cdef dict derived = document.derived
        if "spine" not in derived:
            derived.setdefault("spine", Spine(document.rows))
        self.spine, self.segments, self.part = derived["spine"], document.segments, part
        self.document = PyUnicode_AsUTF8(document.id)
        cdef size_t rows = self.spine.count
        self.states = <RowState*>extend_zeroed(&self.state_memory, rows * sizeof(RowState))
        self.present = <double*>extend_zeroed(&self.present_memory, rows * scan.count * 8)
        if scan.request.has_phrases:
            self.scattered = [
                scattered_matches(document, keyword, scan.deadline)
                for keyword in scan.request.keywords
            ]

    def __dealloc__(self):
        for row in range(self.state_memory.size // sizeof(RowState)):
            if self.states[row].any_of != &NO_KEYWORDS:
                free(<void*>self.states[row].any_of)
        release(&self.state_memory)
        release(&self.present_memory)

    cdef list extras(self, int slice):
        if self.scattered is None:
            return None
        return [matches.get(slice, ()) for matches in self.scattered]

    cdef int run(self, Scan scan, int first, int end, bint computes) except -1:
        """Decide the fragments among some rows, or compute those not yet computed."""
        cdef list jobs = []
        cdef _SliceJob job = None
        cdef int row, slice
        for row in range(first, end):
            slice = self.spine.rows[row].slice
            if slice < 0:
                continue
            if computes and self.states[row].any_of != NULL:
                job = None
                continue
            if computes:
                self.states[row].any_of = &NO_KEYWORDS
            if job is None or job.slice != slice:
                job = _SliceJob.__new__(_SliceJob)
                job.fragments, job.segment, job.slice = self, self.segments[slice], slice
                job.first, job.computes = row, computes
                jobs.append(job)
            job.end = row + 1
        return run_jobs(scan, jobs)

    cdef int decide(self, Scan scan, int row, uint32_t root) except -1 nogil:
        scan.forget()
        if scan.enter(root, &self.present[row * scan.count]) == scan.every:
            scan.decide_tree(root, 0, &self.states[row].verdict)
        return 0

    cdef int compute(self, Scan scan, int row, uint32_t root) except -1 nogil:
        cdef RowState* state = &self.states[row]
        cdef Distribution distribution
        cdef bint was_muted = scan.is_muted
        if not scan.is_exhaustive:
            # Deciding again brings back what lets each element be counted once.
            scan.is_muted = True
            self.decide(scan, row, root)
            scan.is_muted = was_muted
        scan.compute_tree(root, 0, &distribution, &state.computation)
        scan.counts.computed = state.computation.elements
        return keep_distribution(state, distribution.any_of, distribution.joint)


cdef int keep_distribution(RowState* state, const double* any_of, uint32_t joint) except -1 nogil:
    cdef void* kept = malloc((joint + 1) * sizeof(double))
    if kept == NULL:
        with gil:
            raise MemoryError
    state.any_of, state.joint = <double*>memcpy(kept, any_of, (joint + 1) * sizeof(double)), joint
    return 0


@cython.final
cdef class _SliceJob(Job):
    cdef Fragments fragments
    cdef int slice, first, end
    cdef bint computes

    cdef bint prepare(self, Scan scan) except -1:
        if self.fragments.skips_outside_box:
            if not touching_trees(scan, self.segment.extra("shapes"), NULL, 0):
                return False
        self.wish = Wish(
            EVERY if scan.is_exhaustive else JOINT if self.computes else LIKELY,
            least_level(scan.least_chance()),
            NULL,
        )
        return self.find(scan.request, self.fragments.extras(self.slice), False)

    cdef int run(self, Scan scan) except -1 nogil:
        cdef Counts before = scan.counts
        cdef const Row* rows = self.fragments.spine.rows
        cdef uint32_t root
        cdef int row
        scan.documents.ids = NULL
        scan.place.part, scan.place.document = self.fragments.part, self.fragments.document
        for row in range(self.first, self.end):
            root = scan.find_root(rows[row].root) if rows[row].slice == self.slice else 0
            if root and rows[row].exists > 1e-30:
                scan.place.tree, scan.scale, scan.counts = row, rows[row].exists, Counts(0, 0, 0, 0)
                if self.computes:
                    self.fragments.compute(scan, row, root)
                else:
                    self.fragments.decide(scan, row, root)
                self.fragments.states[row].counts = scan.counts
        scan.counts = before
        return 0
