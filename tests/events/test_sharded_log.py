"""A large organization's project log, which is sharded."""

import json
import math

import pytest

from chalicelib.accounts import list_shards
from chalicelib.core.paging import cursor_at
from chalicelib.events import log, socket
from chalicelib.events.records import LoggedEvent
from tests.harness.api import EXTERNAL, named
from tests.harness.sharding import cancel_all, go_cold, widen, writes

TOPIC = "project:film"
PICKED = "SHOT_SELECTION_UPDATED"
# The events of `pick`'s shot: its creation, its placeholders, its first take and its batch's end.
BEFORE = 4


@pytest.fixture
def pick(api):
    """Logs one event in the project, and returns its `selectionVersion`."""
    shot = api.create_shot()["id"]
    for task in api.takes(shot, 2):
        api.land(task)

    def another():
        [image] = [image["id"] for image in api.shot(shot)["images"] if not image["isSelected"]]
        api.post("/workbench/updateShotImageSelection", 200, shotId=shot, imageId=image)
        return api.shot(shot)["selectionVersion"]

    another.shot = shot
    return another


@pytest.fixture
def write_to(monkeypatch):
    """Sends what is written from now on to one partition, if the writer may use it."""
    return lambda number: monkeypatch.setattr(
        list_shards, "number_for", lambda owner, _: min(number, list_shards.known(owner) - 1)
    )


def versions(events):
    return [payload["selectionVersion"] for payload in named(events, PICKED)]


def reads(api, number):
    key = repr(LoggedEvent.partition(api.owner, TOPIC, number))
    return lambda call: call.mentions(key)


def with_the_next_poll(api, events):
    return events + api.events(TOPIC, after=max(event["cursor"] for event in events))


def test_events_are_listed_and_replayed_in_order_as_quota_shards_are_raised(
    api, pick, skip_time, monkeypatch
):
    monkeypatch.setattr(socket, "REPLAY_PAGE", 4)
    live = api.socket().subscribe(TOPIC)
    made = []
    for count in (1, 3, 7):
        widen(api.org, count)
        made += [pick() for _ in range(6)]
    go_cold()
    listed = api.every("/api/v1/events", topic=TOPIC, limit=5)
    first, *events = listed[BEFORE - 1 :]
    assert (versions(events), live.drain()) == (made, events)
    for seconds in (0, 60):
        skip_time(seconds)
        replay = api.socket().subscribe(TOPIC, after="0")
        assert [replay.receive() for _ in listed] == listed
    assert api.every("/api/v1/events", topic=TOPIC, cursor=cursor_at(first["cursor"])) == events


def test_functions_that_know_no_quota_shards_spread_a_projects_events(api, pick, faults, write_to):
    widen(api.org, 8)
    write_to(5)
    edit = {"shotId": pick.shot, "instruction": "night", "modelConfig": {"model": EXTERNAL}}
    api.post("/workbench/editShotImage", 202, count=2, **edit)
    api.stack.wait_until_idle()
    tasks = api.takes(pick.shot, 1)
    go_cold()
    for task in tasks:
        api.fail(task)
    assert len(api.events(TOPIC)) == BEFORE + 6
    assert writes(faults.calls, f"log#{api.org}#project").keys() == {f"log#{api.org}#{TOPIC}#5"}


def test_no_key_takes_half_of_a_projects_events(api, pick, faults):
    widen(api.org, 8)
    for _ in range(40):
        pick()
    counts = writes(faults.calls, "log#")
    assert max(counts.values()) < counts.total() / 2, counts


def test_a_generations_own_log_has_one_partition_and_needs_no_quota_counter(api, faults):
    widen(api.org, 4)
    generation, tasks = api.claimed(4)
    for task in tasks:
        api.fail(task)
    assert writes(faults.calls, "log#").keys() == {f"log#{api.org}#generation:{generation}"}
    faults.calls.clear()
    assert len(api.events(f"generation:{generation}")) == 10
    assert [sum(c.mentions(key) for c in faults.calls) for key in ("log#", "usage#")] == [1, 0]


@pytest.mark.parametrize("number", [0, 5])
def test_an_owed_event_is_pushed_from_its_partition_once(
    api, pick, faults, skip_time, write_to, number
):
    widen(api.org, 8)
    write_to(number)
    listener = api.socket().subscribe(TOPIC)
    pushed = pick()
    faults.breaks("Query", when=lambda call: call.mentions("listeners#"))
    owed = pick()
    assert versions(listener.drain()) == [pushed]
    for expected in ([owed], []):
        skip_time(200)
        api.stack.sweeper.run()
        api.stack.wait_until_idle()
        assert versions(listener.drain()) == expected
    assert versions(api.events(TOPIC)) == [pushed, owed, owed]


@pytest.mark.parametrize("number", [0, 5])
def test_a_worker_finds_the_opening_that_was_left_to_it(api, pick, faults, write_to, number):
    widen(api.org, 8)
    write_to(number)
    listener = api.socket().subscribe(TOPIC)
    faults.breaks("Query", when=lambda call: call.mentions("listeners#"))
    edit = {"shotId": pick.shot, "instruction": "night", "modelConfig": {"model": EXTERNAL}}
    api.post("/workbench/editShotImage", 202, count=2, **edit)
    api.stack.wait_until_idle()
    assert named(listener.drain(), "SHOT_IMAGE_BATCH_STARTED")
    cancel_all(api)


@pytest.mark.parametrize(("shard_count", "passed", "ahead"), [(8, 0, 5), (1, 5, 0)])
def test_a_slow_read_leaves_no_event_out_of_the_margins_reach(
    api, pick, faults, skip_time, write_to, shard_count, passed, ahead
):
    widen(api.org, shard_count)
    made = []

    def meanwhile(call):
        widen(api.org, 8)
        for number in (passed, ahead):
            write_to(number)
            made.append(pick())
            skip_time(20)

    faults.on("Query", meanwhile, when=reads(api, ahead))
    assert versions(with_the_next_poll(api, api.events(TOPIC)))[-2:] == made


@pytest.mark.parametrize("limit", [1, 100])
def test_later_pages_leave_no_event_out_of_the_margins_reach(
    api, pick, faults, skip_time, write_to, monkeypatch, limit
):
    # However slow this machine is, what is written during the first page is on it.
    monkeypatch.setattr(log, "READ_AHEAD", 15_000)
    monkeypatch.setattr(log, "MARGIN", 30_000)
    widen(api.org, 8)
    made = []

    def meanwhile(call):
        for number in (0, 5, 5, 5):
            write_to(number)
            made.append(pick())

    before_last = cursor_at(api.events(TOPIC)[-2]["cursor"])
    faults.on("Query", meanwhile, when=reads(api, 5))
    page = api.get("/api/v1/events", topic=TOPIC, cursor=before_last, limit=2)
    assert versions(page["items"]) == [made[1]]
    skip_time(60)
    made.append(pick())
    later = api.every("/api/v1/events", topic=TOPIC, cursor=page["next_cursor"], limit=limit)
    assert set(versions(with_the_next_poll(api, page["items"] + later))) == set(made)


def test_the_pages_of_a_log_in_one_partition_go_on_to_the_present(api, pick, skip_time):
    made = [pick(), pick()]
    page = api.get("/api/v1/events", topic=TOPIC, limit=BEFORE + 1)
    skip_time(60)
    made.append(pick())
    later = api.every("/api/v1/events", topic=TOPIC, cursor=page["next_cursor"])
    assert versions(page["items"] + later) == made


def test_a_socket_hears_what_its_slow_replay_left_out(api, pick, faults, skip_time):
    widen(api.org, 8)
    skip_time(60)
    made = []

    def meanwhile(call):
        skip_time(20)
        made.append(pick())

    # In the look for a backlog, in the backlog, and in the replay that follows it.
    faults.on("Query", meanwhile, when=reads(api, 5), times=3)
    replay, heard = api.socket().subscribe(TOPIC, after="0"), set()
    while len(heard) < 3:
        heard.update(versions([replay.receive()]))
    assert heard == set(made)


def test_a_page_is_bounded_in_bytes_and_reads_little_more_than_it_holds(
    api, pick, faults, monkeypatch
):
    widen(api.org, 8)
    made = [pick() for _ in range(12)]
    size = len(json.dumps(api.events(TOPIC)[-1]))
    monkeypatch.setattr(log, "MAX_PAGE_BYTES", 2.5 * size)
    queries = faults.on("Query", lambda call: None, times=math.inf)
    page = api.get("/api/v1/events", topic=TOPIC)
    assert len(page["items"]) <= 3
    assert sum(call.params["Limit"] for call in queries.hits) < 250
    assert versions(api.events(TOPIC)) == made
