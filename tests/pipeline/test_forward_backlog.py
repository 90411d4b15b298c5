"""The rules for holding and giving up alarms, on a made-up clock."""

import random

import pytest

from pipeline.forward.backlog import LONGEST_WAIT, MOST_HELD, Backlog, backoff


def play(alarms, accepts, *, blames_content=True, seconds=600, backlog=None):
    """The alarms accepted, given up and still waiting, when the receiver is `accepts(alarm, now)`."""
    backlog = backlog or Backlog()
    for alarm in alarms:
        backlog.add(alarm)
    accepted, given_up = [], []
    for now in range(seconds):
        while entry := backlog.next(now):
            if accepts(entry.item, now):
                backlog.accept(entry)
                accepted.append(entry.item)
            elif backlog.refuse(entry, now, blames_content=blames_content):
                backlog.remove(entry)
                given_up.append(entry.item)
    return accepted, given_up, list(backlog)


@pytest.mark.parametrize("blames_content", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_exactly_the_bad_alarms_are_given_up_and_the_rest_keep_their_order(seed, blames_content):
    bad = sorted(random.Random(seed).sample(range(199), 20 * seed))
    outcome = play(range(200), lambda alarm, now: alarm not in bad, blames_content=blames_content, seconds=1)
    assert outcome == ([alarm for alarm in range(200) if alarm not in bad], bad, [])


def test_a_receiver_that_refuses_everything_costs_nothing():
    assert play(range(50), lambda alarm, now: False) == ([], [], list(range(50)))


def test_alarms_that_trickle_to_such_a_receiver_cost_one():
    backlog = Backlog()
    given_up = [play([alarm], lambda alarm, now: False, backlog=backlog)[1] for alarm in range(5)]
    assert given_up == [[0], [], [], [], []]


def test_once_it_is_mended_every_held_alarm_arrives_but_the_truly_bad():
    accepted, given_up, waiting = play(range(50), lambda alarm, now: now > 200 and alarm != 0)
    assert (sorted(accepted), given_up, waiting) == (list(range(1, 50)), [0], [])


def test_the_last_alarms_are_given_up_only_if_the_receiver_blames_their_content():
    assert play(range(3), lambda alarm, now: alarm == 0)[1] == [1, 2]
    assert play(range(3), lambda alarm, now: alarm == 0, blames_content=False) == ([0], [], [1, 2])


def test_a_passing_refusal_is_not_final():
    assert play([0], lambda alarm, now: now > 0) == ([0], [], [])


def test_only_so_many_alarms_are_held():
    backlog = Backlog()
    play(range(MOST_HELD + 10), lambda alarm, now: False, seconds=2, backlog=backlog)
    assert len(backlog.held) == MOST_HELD
    assert not backlog.wants_more


def test_held_alarms_are_retried_one_at_a_time():
    posts = []
    play(range(100), lambda alarm, now: posts.append((now, alarm)), seconds=4)
    assert posts[100:] == [(1, 0), (2, 1), (3, 2)]


def test_a_pause_outlasts_a_rebalance():
    backlog = Backlog()
    assert backlog.pause(now=0, at_least=30) == 30
    backlog.clear()
    backlog.add("alarm")
    assert backlog.next(29.9) is None
    assert backlog.next(30).item == "alarm"


def test_waits_grow_to_a_limit():
    waits = [backoff(failures) for failures in range(1, 8)]
    assert waits == sorted(waits)
    assert LONGEST_WAIT / 2 < backoff(10**6) <= LONGEST_WAIT
