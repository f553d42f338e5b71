"""The scheduler by which the parts of `auto` and `graybox` take turns."""

from collections import Counter
from itertools import repeat

import pytest

from gomea_bench.methods.scheduling import Scheduler


def take_turns(scheduler, count):
    """Each part reports a cost and a share. Returns who had each turn."""
    names = []
    for _ in range(count):
        names.append(name := scheduler.next_part())
        if report := scheduler.take_turn(name):
            scheduler.charge(name, *report)
    return names


def test_parts_spend_in_proportion_to_their_shares_whatever_a_turn_costs():
    scheduler = Scheduler()
    scheduler.add("short turns", repeat((1, 1.0)))
    scheduler.add("long turns", repeat((10, 3.0)))
    turns = Counter(take_turns(scheduler, 1300))
    assert 10 * turns["long turns"] / turns["short turns"] == pytest.approx(3, rel=0.01)


def test_a_late_part_waits_until_it_is_due_or_is_moved_to_the_front():
    scheduler = Scheduler()
    scheduler.add("a", repeat((1, 1.0)), clock=2)
    scheduler.add("b", repeat((1, 1.0)))
    scheduler.add("c", repeat((1, 1.0)), clock=100)
    assert take_turns(scheduler, 4) == ["b", "b", "a", "b"]
    scheduler.move_to_front("c")
    assert take_turns(scheduler, 3) == ["a", "b", "c"]


def test_a_part_that_has_ended_is_dropped():
    scheduler = Scheduler()
    scheduler.add("brief", iter([(1, 1.0)]))
    scheduler.add("endless", repeat((1, 1.0)))
    assert take_turns(scheduler, 3) == ["brief", "endless", "brief"]
    scheduler.move_to_front("brief")
    assert "brief" not in scheduler
    assert take_turns(scheduler, 3) == ["endless"] * 3
