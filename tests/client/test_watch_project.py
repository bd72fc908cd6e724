"""A storyboard's calls and `watch_project`, against the real stack and against scripted faults."""

import json
import time
from contextlib import closing
from urllib.parse import parse_qs, urlsplit

import pytest

from multitake import ClientError, Multitake, ProblemError, Shot
from multitake.story_order import in_story_order, moves_to
from tests.client.by_hand import claim, png
from tests.client.stand_in import problem
from tests.client.test_watch_shot import NEVER, first

NAME = "Act 1/2: 100% é?#+&"


@pytest.fixture
def other(client, api):
    with Multitake(client.url, api.key) as second:
        yield second


@pytest.fixture
def reads(client, monkeypatch):
    paths, get = [], client._transport.get
    monkeypatch.setattr(
        client._transport, "get", lambda path, **query: paths.append(path) or get(path, **query)
    )
    return paths


def story(view):
    return "".join(shot.description for shot in view.shots)


def takes(view):
    images = view.shots[0].images
    return "".join("*" if i.is_selected else "c" if i.image_url else "p" for i in images)


def test_a_second_client_follows_the_whole_board_with_one_read(client, other, stack, reads):
    a = other.shots.create(NAME, description="a")
    other.shots.chat(a.id, "before the watch")
    with closing(client.watch_project(NAME, timeout=60, poll_interval=NEVER)) as views:
        assert story(next(views)) == "a"
        # Before the socket has opened.
        b, c = (other.shots.create(NAME, description=text) for text in "bc")
        before = first(views, lambda view: story(view) == "abc" or view.messages)
        assert not before.messages
        other.shots.move(c.id, before.shots, 1)
        assert first(views, lambda view: story(view) == "acb").shots[0] is before.shots[0]

        other.shots.generate_images(a.id, count=2, model="external/gpu")
        first(views, lambda view: takes(view) == "pp")
        tasks = claim(other, "gpu", 2)
        other.compute.put_result(tasks[1], png())
        first(views, lambda view: takes(view) == "p*")
        stack.drop_socket()
        other.compute.put_result(tasks[0], png())
        view = first(views, lambda view: takes(view) == "c*")
        other.shots.select_image(a.id, view.shots[0].images[0].id)
        first(views, lambda view: takes(view) == "*c")
        other.shots.edit(a.id, "warmer", count=2, model="external/gpu")
        other.compute.put_result(claim(other, "gpu", 2)[0], png())
        first(views, lambda view: takes(view) == "cc*p")

        other.shots.chat(b.id, "hello")
        said = [*next(views).messages, *next(views).messages]
        assert {(m.shot_id, m.message.role) for m in said} == {(b.id, "user"), (b.id, "assistant")}
        other.shots.delete(c.id)
        assert next(views).shots == list(other.shots.list(NAME, order="position"))
        assert [project.project_id for project in other.projects.list()] == [NAME]
        other.projects.delete(NAME)
        first(views, lambda view: not view.shots)
    assert len(reads) == 1


def test_own_calls_show_in_the_next_view_and_none_clears_a_field(client):
    with closing(client.watch_project("film", timeout=60, poll_interval=NEVER)) as views:
        assert next(views).shots == []
        a = client.shots.create("film", description="a", position=5, aspect_ratio="16:9")
        b = client.shots.create("film", description="b", position=5)
        c = client.shots.create("film", description="c")
        client.shots.create("another", description="x")
        client.shots.move(c.id, [a, b, c], 1)
        assert story(next(views)) == "acb"
        assert client.shots.update(a.id, camera_angle="low").aspect_ratio == "16:9"
        a = client.shots.update(a.id, aspect_ratio=None)
        assert (a.aspect_ratio, a.camera_angle) == (None, "low")
        client.shots.delete(b.id)
        client.shots.delete(c.id)
        assert next(views).shots == [a]
        client.projects.delete("film")
        assert next(views).shots == []


def test_a_shots_watcher_hears_a_patch_and_a_deletion_without_a_read(client, other, reads):
    shot = other.shots.create("film")
    views = client.watch_shot(shot.id, timeout=60, poll_interval=NEVER)
    next(views)
    other.shots.chat(shot.id, "hello")
    other.shots.update(shot.id, description="a quay")
    assert next(views).shot.description == "a quay"
    other.shots.delete(shot.id)
    with pytest.raises(ProblemError, match="deleted") as caught:
        next(views)
    assert (caught.value.status, len(reads)) == (404, 1)


def test_a_proposal_starts_only_once_it_is_confirmed(client):
    shot = client.shots.create("film", description="A pier")
    client.shots.wait(client.shots.generate_images(shot.id, count=1), poll_interval=0.05)
    reply = client.shots.chat(
        shot.id, "Could we make it warmer, or would that cost money?", count=1, model="external/gpu"
    )
    assert reply.tool_results == []
    [started] = client.shots.chat(shot.id, "yes", proposal_id=reply.proposal.id).tool_results
    assert started.result.shot.image_count == 2


def wire(name, position=0, **fields):
    shot = {"id": name, "projectId": "p", "description": name, "position": position, "images": []}
    return shot | {"imageCount": 0, "version": 1, "selectionVersion": 0} | fields


def session(*events):
    """A socket that sends these events, of which one called `old` predates the watch."""

    def play(socket):
        assert json.loads(socket.recv())["type"] == "ping"
        socket.send(json.dumps({"type": "pong", "ts": time.time()}))
        assert json.loads(socket.recv())["topic"] == "project:p"
        for number, (name, payload, *old) in enumerate(events):
            envelope = {"id": str(number), "cursor": "0" if old else "9", "topic": "project:p"}
            socket.send(json.dumps(envelope | {"data": {"event": name, "data": payload}}))
        for _ in socket:
            pass

    return play


def test_events_in_any_order_bring_no_deleted_shot_back_and_lose_no_pick(stand_in):
    params = {"assetGenJobId": "j", "assetGenJobStatus": "completed"}
    take = {"id": "t", "imageURL": "/t", "isSelected": False, "version": 2, "imageParams": params}
    stand_in.script("/workbench/projects/p/shots", (200, {"items": [wire("a")]}))
    events = session(
        ("SHOT_CHANGED", {"shot": wire("x")}, "old"),
        ("SHOT_DELETED", {"shotId": "a"}),
        ("SHOT_CHANGED", {"shot": wire("a", version=2)}),
        ("SHOT_SELECTION_UPDATED", {"shotId": "b", "imageId": "t", "selectionVersion": 1}),
        ("SHOT_CHANGED", {"shot": wire("b", version=2, images=[take], imageCount=1)}),
        ("SHOT_CHANGED", {"shot": wire("b", description="stale")}),
        ("SHOT_CHANGED", {"shot": wire("c")}),
    )
    watch = stand_in.client.watch_project("p", timeout=60, poll_interval=NEVER)
    with stand_in.sockets(events), closing(watch) as views:
        seen = [next(views) for _ in range(4)]
    assert [story(view) for view in seen] == ["a", "", "b", "bc"]
    assert takes(seen[-1]) == "*"


def test_reads_alone_follow_a_board_of_200_through_an_outage(stand_in):
    board = [wire(f"s{number}", -number) for number in range(200)]

    def page(request):
        query = parse_qs(urlsplit(request.path).query)
        start = int(query.get("cursor", [0])[0])
        end = start + int(query["limit"][0])
        return 200, {"items": board[start:end], "nextCursor": str(end) if board[end:] else None}

    outage = [problem(429, "throttled")] * 2
    stand_in.script("/workbench/projects/p/shots", page, page, *outage, page)
    with closing(stand_in.client.watch_project("p", timeout=60, poll_interval=0.01)) as views:
        shots = next(views).shots
        assert ([shot.raw for shot in shots], len(stand_in.requests)) == (board[::-1], 2)
        del board[:50]
        assert next(views).shots == shots[:150]
    assert not [each for each in stand_in.requests if each.path.startswith("/workbench/shots")]


@pytest.mark.parametrize(
    "start", [[1, 2, 3, 4, 5], [0] * 5, [1, 1, 1 + 1e-9, 1.9, 2], [-8e9, -8e9, -8e9, 1e14, 1e14]]
)
def test_a_move_lands_at_its_index_and_keeps_the_others_order_at_every_step(start):
    shots = {f"s{n}": Shot.from_wire(wire(f"s{n}", at)) for n, at in enumerate(start)}

    def order():
        return [shot.id for shot in in_story_order(shots.values())]

    for source, index in [*(divmod(turn, 5) for turn in range(25)), *[(3, 1)] * 275]:
        others = order()
        moved = others.pop(source)
        for name, position in moves_to(moved, shots.values(), index):
            shots[name] = Shot.from_wire(wire(name, position))
            assert [each for each in order() if each != moved] == others
        assert order() == [*others[:index], moved, *others[index:]]
    with pytest.raises(ClientError, match="from 0 to 4, not 5"):
        moves_to("s0", shots.values(), 5)
