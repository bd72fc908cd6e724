"""An event has a picture's size and placeholder, and they never cost a frame its payload."""

import copy
import json

import pytest

from chalicelib.events import push
from chalicelib.generations.state.records import Slot
from tests.harness import pictures
from tests.harness.api import EXTERNAL, named

LAYOUT = ("width", "height", "placeholder")
ADDED = (*LAYOUT, "is_clip", "expires_at")
LONGEST = "data:image/webp;base64,".ljust(400, "A")
NOTHING = [None] * 3


def layout(picture):
    return [picture[name] for name in LAYOUT]


def size(value):
    return len(json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode())


def test_the_event_that_brings_a_picture_has_its_layout_live_and_replayed(api):
    shot = api.create_shot()["id"]
    task, failing = api.takes(shot, 2)
    topics = ["project:film", f"generation:{task['generation_id']}"]
    socket = api.socket().subscribe(topics[0]).subscribe(topics[1])
    assert [layout(image) for image in api.shot(shot)["images"]] == [NOTHING] * 2
    assert layout(api.generation(task["generation_id"])["predictions"][0]) == NOTHING

    api.fail(failing, retryable=False)
    api.land(task, pictures.flat(size=(90, 60)))

    for frames in (socket.drain(), [*api.events(topics[0]), *api.events(topics[1])]):
        slots = [each["prediction"] for each in named(frames, "PREDICTION_UPDATED")]
        made = next(slot for slot in slots if slot["result_image_url"])
        media = api.media(made["media_id"])
        assert layout(media)[:2] == [90, 60]
        assert media["placeholder"].startswith("data:image/")
        assert layout(made) == layout(media)
        assert all(layout(slot) == NOTHING for slot in slots if not slot["media_id"])
        images = named(frames, "SHOT_UPDATED")[0]["shot"]["images"]
        assert layout(images[task["batch_index"]]) == layout(media)
        assert layout(images[failing["batch_index"]]) == NOTHING


def test_an_older_result_has_its_size_and_no_placeholder(api):
    generation_id, [task] = api.claimed()
    api.land(task)
    slot = Slot.read(Slot.key_of(generation_id, 0))
    assert slot.but(metadata={"width": 48, "height": 32}).replace().apply().won

    assert layout(api.generation(generation_id)["predictions"][0]) == [48, 32, None]


@pytest.fixture
def largest(api):
    """A real frame of each kind, with as many pictures as it can have, and those pictures."""
    shot = api.create_shot()["id"]
    params = {"placeholder": "a user's own", "width": 1}
    config = {"model": EXTERNAL, "params": params}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=1, modelConfig=config)
    [task] = api.claim()
    api.land(task)
    *_, of_shot = api.events("project:film")
    images = of_shot["data"]["data"]["shot"]["images"]
    images[0]["placeholder"] = LONGEST
    # The event is about the oldest, as after a retry.
    images += [copy.deepcopy(images[0]) for _ in range(24)]
    for number, image in enumerate(images[1:]):
        image["imageParams"]["assetGenJobId"] = f"job-{number}"

    events = api.events(f"generation:{task['generation_id']}")
    of_generation = [e for e in events if e["data"]["event"] == "GENERATION_UPDATED"][-1]
    generation = of_generation["data"]["data"]["generation"]
    slot = generation["predictions"][0] | {"placeholder": LONGEST}
    attempt = {name: slot[name] for name in (*LAYOUT, "media_id")}
    slot["orchestrated_shot"] = {"attempts": [dict(attempt) for _ in range(5)]}
    slots = generation["predictions"] = [copy.deepcopy(slot) for _ in range(10)]
    attempts = [each for slot in slots for each in slot["orchestrated_shot"]["attempts"]]
    return (of_shot, images), (of_generation, [generation, *slots, *attempts])


def test_a_frame_that_fits_without_the_layout_is_not_truncated(largest):
    for frame, parts in largest:
        taken = [{name: part.pop(name) for name in ADDED if name in part} for part in parts]
        frame["data"]["message"] += "x" * (push.MAX_FRAME_BYTES - size(frame))
        bare = copy.deepcopy(frame)
        assert size(bare) == push.MAX_FRAME_BYTES
        for part, fields in zip(parts, taken, strict=True):
            part.update(fields)

        assert json.loads(push.encode(frame)) == bare
        frame["data"]["message"] += "x"
        assert json.loads(push.encode(frame))["truncated"]


def test_the_oldest_placeholders_go_first_and_the_new_pictures_last(largest):
    frame, images = largest[0]
    frame["data"]["data"]["shot"]["description"] += "é" * ((33_000 - size(frame)) // 2)

    sent = json.loads(push.encode(frame))["data"]["data"]["shot"]["images"]

    kept = [image["placeholder"] for image in sent]
    assert kept == [LONGEST, None, None, None, *[LONGEST] * 21]
    assert [image | {"placeholder": LONGEST} for image in sent] == images


def test_an_agentic_slot_and_its_attempt_have_the_layout(api):
    generation_id, [task] = api.claimed(generation_type="AGENTIC", max_attempts=1)
    api.land(task)

    [slot] = api.ended(generation_id)["predictions"]

    [attempt] = slot["orchestrated_shot"]["attempts"]
    assert layout(attempt) == layout(slot) == layout(api.media(slot["media_id"]))
    assert None not in layout(attempt)
