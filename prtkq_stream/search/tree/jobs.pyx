"""Runs a search as jobs, one for each segment, on as many cores as the work is worth.

Jobs go in groups. Each step is taken for a whole group at once, so that its reads are batched and
the GIL changes hands seldom.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memchr, memset

from prtkq_stream.search.tree import helpers

from prtkq_stream.geometry.plane cimport boxes_touch
from prtkq_stream.search.clock cimport check_clock, now
from prtkq_stream.search.describe.ids cimport PagedIds, ids_of
from prtkq_stream.search.lists.projection cimport Projection
from prtkq_stream.search.lists.selection cimport EVERY, LIKELY, Sighting, Wish
from prtkq_stream.search.lists.stage cimport Stage, read_outlines_of, read_pages_of
from prtkq_stream.search.tree.scan cimport Documents, Scan, keeps_gil
from prtkq_stream.segment.buffer cimport span_of
from prtkq_stream.segment.shapes cimport Frame, Shapes
from prtkq_stream.segment.stored.lists cimport least_level
from prtkq_stream.segment.stored.reading cimport damaged


cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8(object text) except NULL


cdef enum:
    LARGEST_GROUP = 32
    WORK_FOR_A_JOB = 20

cdef double GROUP_SECONDS = 0.001


cdef class Job(Stage):
    cdef bint prepare(self, Scan scan) except -1:
        """Find the lists and say which units are wanted; false if there is nothing to do."""
        raise NotImplementedError

    cdef int check(self, uint32_t tree_count) except -1 nogil:
        """Compare the segment with what the catalog says of it."""
        return 0

    cdef int run(self, Scan scan) except -1 nogil:
        """The scan has this job's segment at hand."""
        with gil:
            raise NotImplementedError


cdef Job pack_job(pack, uint32_t part):
    cdef _PackJob job = _PackJob.__new__(_PackJob)
    job.pack, job.part, job.segment = pack, part, pack.segment
    return job


@cython.final
cdef class _PackJob(Job):
    cdef object pack
    cdef uint32_t part, count
    cdef bytes hidden
    cdef Documents documents

    cdef bint prepare(self, Scan scan) except -1:
        self.hidden = self.pack.deleted
        self.count = len(self.hidden)
        if scan.request.has_box and not self._hide_outside_box(scan):
            return False
        if not self.find(scan.request, None, True):
            return False
        cdef PagedIds ids = ids_of(self.segment, self.count)
        cdef const uint8_t* hidden = span_of(self.hidden).data
        scan.held.append(ids)
        self.documents = Documents(
            hidden,
            self.selection is None and memchr(hidden, 1, self.count) != NULL,
            PyUnicode_AsUTF8(self.pack.roster.least_id),
            <void*>ids,
            <void*>self.segment,
        )
        self.wish = Wish(
            EVERY if scan.is_exhaustive else LIKELY, least_level(scan.least_chance()), hidden
        )
        return True

    cdef bint _hide_outside_box(self, Scan scan) except -1:
        cdef bytearray hidden = bytearray(self.hidden)
        if not touching_trees(scan, self.segment.extra("shapes"), hidden, self.count):
            return False
        self.hidden = bytes(hidden)
        return True

    cdef int check(self, uint32_t tree_count) except -1 nogil:
        return 0 if tree_count == self.count else damaged("a pack's count of documents")

    cdef int run(self, Scan scan) except -1 nogil:
        scan.documents, scan.place.part, scan.scale = self.documents, self.part, 1
        if self.selection is not None:
            scan.counts.pruned += self.selection.pruned
        return scan.scan_trees()


cdef bint touching_trees(Scan scan, shapes, uint8_t* hidden, size_t count) except -1:
    """Whether the shapes of any tree reach into the box. The first `count` others are hidden."""
    cdef Shapes known = shapes
    cdef const Frame* frame
    cdef size_t index, start = 0
    cdef bint is_any = False
    for index in range(known.counts.frames):
        frame = &known.frame_list[index]
        if boxes_touch(&frame.extent, &scan.request.box):
            is_any = True
            if frame.tree < count:
                memset(hidden + start, 1, frame.tree - start)
                start = frame.tree + 1
    if start < count:
        memset(hidden + start, 1, count - start)
    return is_any


cdef int run_jobs(Scan scan, list jobs) except -1:
    cdef _Queue queue = _Queue.__new__(_Queue)
    queue.jobs = jobs
    if not queue.work(scan, True):
        return 0
    joined = helpers.start_helpers(queue.help, scan)
    try:
        queue.work(scan, False)
    finally:
        queue.jobs = []
        results = [helper.result() for helper in joined]
    for result in results:
        if isinstance(result, BaseException):
            raise result
        scan.absorb(result)
    return 0


@cython.final
cdef class _Queue:
    cdef list jobs
    cdef Py_ssize_t taken

    def help(self, Scan leader):
        cdef Scan scan = leader.fork()
        try:
            self.work(scan, False)
        except BaseException:
            self.jobs = []
            raise
        return scan

    cdef bint work(self, Scan scan, bint stops_for_help) except -1:
        """Run jobs until there are none, or return true once those left are worth sharing."""
        cdef double worth_help = helpers.SECONDS_WORTH_HELP
        cdef double started = now(), before = started, after
        cdef Py_ssize_t size = 1, left = len(self.jobs) - self.taken
        while left > 0:
            group = self.jobs[self.taken:self.taken + size]
            self.taken += size
            _run_group(scan, group)
            PyErr_CheckSignals()
            after, left = now(), len(self.jobs) - self.taken
            if stops_for_help and left > 1 and after - started > worth_help / 8:
                if (after - started) * left / self.taken > worth_help:
                    return True
            size = _next_size(size, after - before, LARGEST_GROUP if stops_for_help else left // 4)
            before = after
        return False


cdef inline Py_ssize_t _next_size(Py_ssize_t size, double seconds, Py_ssize_t most) noexcept:
    cdef double fitting = size * GROUP_SECONDS / max(seconds, 1e-9)
    return max(1, min(<Py_ssize_t>min(fitting, 4.0 * size), most, <Py_ssize_t>LARGEST_GROUP))


cdef int _run_group(Scan scan, list group) except -1:
    cdef void* ready[LARGEST_GROUP]
    cdef size_t count = 0, work = 0
    cdef list in_place = []
    cdef Job job
    for job in group:
        check_clock(scan.deadline)
        if job.prepare(scan):
            ready[count] = <void*>job
            count += 1
            if job.selection is None:
                job.check(job.table.tree_count)
            else:
                in_place.append(job)
    if in_place:
        _select_and_read(scan, in_place)
    for job in group:
        work += job.work + WORK_FOR_A_JOB
    if keeps_gil(scan, work):
        _run_each(scan, ready, count)
    else:
        with nogil:
            _run_each(scan, ready, count)
    for job in group:
        job.clear()
    return 0


cdef int _select_and_read(Scan scan, list jobs) except -1:
    cdef void* each[LARGEST_GROUP]
    cdef size_t count = 0, work = 0
    cdef Job job
    if scan.projection is None:
        scan.projection = Projection(scan.count)
    read_outlines_of(jobs)
    for job in jobs:
        job.check(job.selection.outline.counts.trees)
        each[count] = <void*>job
        count, work = count + 1, work + job.work // 16
    if keeps_gil(scan, work):
        _select_each(each, count, scan.deadline)
    else:
        with nogil:
            _select_each(each, count, scan.deadline)
    for job in jobs:
        job.work = 8 * job.selection.sightings.size // sizeof(Sighting)
        job.work = job.work + job.selection.outline.counts.crown << scan.count // 2
    return read_pages_of(jobs)


cdef int _select_each(void** jobs, size_t count, double deadline) except -1 nogil:
    cdef size_t index
    for index in range(count):
        (<Job>jobs[index]).selection.select((<Job>jobs[index]).wish, deadline)
    return 0


cdef int _run_each(Scan scan, void** jobs, size_t count) except -1 nogil:
    cdef size_t index
    for index in range(count):
        check_clock(scan.deadline)
        scan.load(<Job>jobs[index])
        (<Job>jobs[index]).run(scan)
    return 0
