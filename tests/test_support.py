"""Threads, other processes and records."""

import operator
import os
import pickle
import sys
import threading
from dataclasses import field, replace
from functools import partial

import pytest

from nysmmd_cli.stats.basics.arrays import both
from nysmmd_cli.support.processes import begun_elsewhere
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import running


@pytest.mark.parametrize("count", [1, 2, 5])
def test_maps_within_maps_end_and_keep_their_order(count):
    with running(count, Progress()) as threads:

        def digits(prefix):
            if len(prefix) == 3:
                return [prefix]
            return [*threads.map(digits, (prefix + digit for digit in "0123456789"))]

        found = digits("")
    assert [own for a in found for b in a for (own,) in b] == [f"{n:03d}" for n in range(1000)]


def test_an_error_within_a_map_within_a_map_comes_out():
    with running(2, Progress()) as threads, pytest.raises(ZeroDivisionError):
        list(threads.map(lambda _: list(threads.map(lambda n: 1 / n, range(9, -9, -1))), range(4)))


def test_both_run_at_once_if_there_are_threads():
    meeting = threading.Barrier(2, timeout=30)
    with running(2, Progress()) as threads:
        assert set(both(threads.map, meeting.wait, meeting.wait)) == {0, 1}
    assert both(map, str, int) == ("", 0)


def test_work_is_done_in_another_process_or_else_in_this_one(monkeypatch):
    with begun_elsewhere(os.getpid) as wait:
        assert wait() != os.getpid()
    with begun_elsewhere(partial(operator.truediv, 1, 0)) as wait, pytest.raises(ZeroDivisionError):
        wait()
    for executable in ("/bin/true", "/absent/python", None):
        monkeypatch.setattr(sys, "executable", executable)
        with begun_elsewhere(os.getpid) as wait:
            assert wait() == os.getpid()


@record
class Point:
    x: int
    note: str = field(default="", repr=False, compare=False)


@record
class Place(Point):
    pass


def test_a_record_behaves_as_a_dataclass():
    point = Point(1, "a")
    assert {point, Point(1, "b"), pickle.loads(pickle.dumps(point))} == {point}
    assert replace(point, x=2) != point != Place(1)
    assert repr(point) == "Point(x=1)"
