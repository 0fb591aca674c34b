"""Sharing, cancelling, priorities and limits, on real worker processes."""

import logging
import os
import random
from concurrent.futures import wait

import pytest

from amea import InputError
from amea.jobs import JobError, Priority
from tests.serving import wait_until

PATIENCE = 120


def test_a_job_runs_in_another_process_is_logged_and_is_stored_across_restarts(make_pool, probe, caplog):
    caplog.set_level(logging.INFO, "amea.jobs")
    with make_pool() as pool:
        first = pool.submit(probe("a", "noisy")).result(PATIENCE)
    assert first["pid"] != os.getpid()
    assert any(line.startswith("probe a done in ") for line in caplog.messages)

    restarted = make_pool()
    ticket = restarted.submit(probe("a", "noisy"))
    assert ticket.done() and ticket.cached and ticket.result() == first
    assert restarted.status().workers == ()


def test_equal_requests_share_a_job_that_survives_one_of_them_leaving(make_pool, probe):
    pool = make_pool(workers=2)
    tickets = [pool.submit(probe("a", "held"), owner=owner) for owner in "xyz"]
    wait_until(lambda: tickets[1].progress == ("holding", 0.25))
    assert tickets[0].cancel()
    pool.submit(probe("meanwhile")).result(PATIENCE)
    probe.let_finish("a")
    assert [ticket.result(PATIENCE)["name"] for ticket in tickets[1:]] == ["a", "a"]
    assert probe.started().count("a") == 1


def test_release_stops_running_and_queued_work_and_keeps_the_worker(make_pool, probe):
    pool = make_pool()
    tickets = pool.submit_many([probe("a", "held"), probe("b")], owner="page")
    pid = probe.wait_for_start("a")
    pool.release("page")
    assert not wait(tickets, PATIENCE).not_done and all(ticket.cancelled() for ticket in tickets)
    assert pool.submit(probe("c")).result(PATIENCE)["pid"] == pid
    status = pool.status()
    assert (status.cancelled, status.replaced, status.queued, status.owners) == (1, 0, 0, 0)
    assert probe.started() == ["a", "c"]


def test_a_job_that_ignores_cancelling_is_killed_and_can_be_asked_for_again(make_pool, probe, monkeypatch):
    monkeypatch.setattr("amea.jobs.dispatcher.KILL_AFTER_SECONDS", 0.5)
    pool = make_pool()
    ticket = pool.submit(probe("a", "deaf"))
    pid = probe.wait_for_start("a")
    ticket.cancel()
    wait_until(lambda: pool.status().replaced or pool.status().workers[0].state == "stopping")
    again = pool.submit(probe("a", "deaf"))
    assert probe.wait_for_start("a", times=2) != pid
    probe.let_finish("a")
    assert again.result(PATIENCE)["name"] == "a"
    assert pool.status().failed == 0


def test_a_preview_passes_long_solves_and_a_long_job_cannot_pose_as_one(make_pool, probe):
    pool = make_pool(interactive=True)
    pool.submit(probe("paper", "held", seconds=100), owner="other")
    probe.wait_for_start("paper")
    pool.submit(probe("impostor", "held", seconds=100), Priority.PREVIEW, owner="third")
    assert pool.submit(probe("preview"), Priority.PREVIEW, owner="me").result(PATIENCE)["name"] == "preview"
    assert probe.started() == ["paper", "preview"]


def test_pages_take_turns_and_each_gets_its_urgent_work_first(make_pool, probe):
    pool = make_pool()
    tickets = [pool.submit(probe("gate", "held"), owner="map")]
    probe.wait_for_start("gate")
    tickets += pool.submit_many([probe(f"map{i}") for i in range(3)], Priority.BACKGROUND, "map")
    tickets += pool.submit_many([probe(f"sweep{i}") for i in range(2)], Priority.SWEEP, "page")
    tickets.append(pool.submit(probe("point"), Priority.POINT, "page"))
    probe.let_finish("gate")
    wait(tickets, PATIENCE)
    assert probe.started() == ["gate", "point", "map0", "sweep0", "map1", "sweep1", "map2"]


def test_a_page_that_holds_every_worker_gives_one_up_and_still_gets_its_results(make_pool, probe):
    pool = make_pool(workers=2, interactive=True)
    long = pool.submit_many([probe(name, "held", seconds=100) for name in "ab"], owner="greedy")
    probe.wait_for_start("a"), probe.wait_for_start("b")
    assert pool.submit(probe("live"), owner="me").result(PATIENCE)["name"] == "live"
    probe.let_finish("a", "b")
    assert [ticket.result(PATIENCE)["name"] for ticket in long] == ["a", "b"]
    assert probe.started().count("a") == 1


def test_limits_refuse_at_once_and_queue_nothing(make_pool, probe):
    pool = make_pool(interactive=True, page_jobs=4, sweep_points=3, job_memory=10**9)
    with pytest.raises(InputError, match="at most 3 points, got 4"):
        pool.submit_many([probe(name) for name in "abcd"])
    with pytest.raises(InputError, match=r"needs about 2 GB; the limit is 1 GB"):
        pool.submit_many([probe("small"), probe("large", needs=2 * 10**9)])
    assert pool.status().queued == 0
    pool.submit_many([probe(name, "held") for name in "abc"], owner="page")
    with pytest.raises(InputError, match="at most 4 unfinished jobs; this one has 3"):
        pool.submit_many([probe(name) for name in "de"], owner="page")
    pool.submit(probe("d"), owner="page")
    pool.submit(probe("e"), owner="other")
    assert pool.submit(probe("preview"), Priority.PREVIEW, "page").result(PATIENCE)


def test_errors_are_one_line_and_neither_they_nor_unconverged_results_are_stored(make_pool, probe, caplog):
    pool = make_pool()
    with pytest.raises(JobError, match=r"^probe a failed: ZeroDivisionError: no luck$"):
        pool.submit(probe("a", "raise")).result(PATIENCE)
    assert "Traceback" in caplog.text
    with pytest.raises(InputError, match=r"^U is too large$"):
        pool.submit(probe("b", "refuse")).result(PATIENCE)
    assert not pool.submit(probe("c", "unconverged")).result(PATIENCE)["good"]
    assert (pool.status().cache.entries, pool.status().failed) == (0, 2)


def test_any_mix_of_requests_and_cancellations_gives_each_caller_its_own_result(make_pool, probe, caplog):
    pool, rng, asked = make_pool(workers=2, interactive=True), random.Random(1), []
    pool.submit(probe("warm")).result(PATIENCE)
    for _ in range(1500):
        name, owner = f"n{rng.randrange(60)}", rng.choice("abc")
        asked.append((name, pool.submit(probe(name, "unconverged"), rng.choice(list(Priority)), owner)))
        if rng.random() < 0.3:
            rng.choice(asked[-10:])[1].cancel()
        if rng.random() < 0.01:
            pool.release(owner)
    assert not wait([ticket for _, ticket in asked], PATIENCE).not_done
    answered = [(name, ticket.result()["name"]) for name, ticket in asked if not ticket.cancelled()]
    assert len(answered) > 50 and all(name == answer for name, answer in answered)
    wait_until(lambda: not pool.status().running)
    assert (pool.status().queued, pool.status().owners) == (0, 0)
    assert not caplog.records


def test_closing_cancels_what_is_unfinished(make_pool, probe):
    pool = make_pool()
    ticket = pool.submit(probe("a", "deaf"))
    pid = probe.wait_for_start("a")
    pool.close()
    assert ticket.cancelled()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    with pytest.raises(JobError, match="shut down"):
        pool.submit(probe("b"))
