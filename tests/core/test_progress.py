import threading
import time
from functools import partial

import pytest

from altigrid.core import Cancelled, progress
from altigrid.core.tiling.runners import Runner


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(progress.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def test_the_caller_takes_the_jobs_that_a_busy_thread_leaves_waiting(two_cores):
    begun, last_done = threading.Event(), threading.Event()
    jobs = [
        lambda: begun.wait(20) and "first",
        lambda: begun.set() or (last_done.wait(20) and "second"),
        lambda: last_done.set() or "third",
    ]
    assert progress.together(jobs, 10**6) == ["first", "second", "third"]


def test_jobs_that_run_side_by_side_share_the_cores_and_give_them_back(two_cores):
    def count(meeting, _):
        meeting.wait(20)
        found = progress.thread_count()
        meeting.wait(20)
        return found

    jobs = [partial(count, threading.Barrier(2))] * 2
    assert list(Runner(2).run_in_order(jobs, lambda: None)) == [1, 1]
    assert progress.thread_count() == 2


def test_cancelling_drops_the_jobs_that_have_not_started(two_cores):
    started = []

    def work(job):
        started.append(job)
        time.sleep(0.01)

    with pytest.raises(Cancelled):
        progress.in_threads(work, range(1000), lambda _: True)
    assert len(started) < 1000
