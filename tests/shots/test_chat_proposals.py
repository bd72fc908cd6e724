"""Proposals, what a restart adds to a description, the chat's events and what a model sees."""

from io import BytesIO

import pytest
from PIL import Image

from chalicelib.shots.chat import picture
from tests.harness import pictures
from tests.harness.api import EXTERNAL, at_once, named
from tests.harness.language import language_stand_in_fixture  # noqa: F401
from tests.shots.test_chat import CHAT, messages, say

UNSURE = "Could we make it warmer, or would that cost money?"


@pytest.fixture
def shot(api):
    shot_id = api.create_shot(sketchMediaId=api.upload()["id"])["id"]
    for task in api.takes(shot_id, 2):
        api.land(task, pictures.flat(pictures.BLUE))
    return shot_id


def answer(api, shot, message, **more):
    return api.post(CHAT, 200, shotId=shot, message=message, **more)


def made(api, shot):
    return api.shot(shot)["imageCount"] - 2


def test_a_yes_from_many_windows_starts_what_was_shown_once(api, shot):
    asked = say(api, shot, UNSURE, 3).json()
    assert (asked["toolResults"], made(api, shot)) == ([], 0)
    assert all(part in asked["reply"] for part in ('"make it warmer"', f"3 takes with {EXTERNAL}"))
    assert messages(api, shot)[-1]["proposal"] == asked["proposal"]

    answers = at_once(*[lambda: say(api, shot, "yes", 4, model="local/draft").json()] * 3)

    assert sorted(len(each["toolResults"]) for each in answers) == [0, 0, 1]
    api.stack.wait_until_idle()
    assert [task["prompt"] for task in api.claim()] == ["make it warmer"] * 3
    assert (answer(api, shot, "yes")["toolResults"], made(api, shot)) == ([], 3)
    events = named(api.events("project:film"), "SHOT_MESSAGE_ADDED")
    told = sorted((event["message"] for event in events), key=lambda m: m["id"])
    assert told == messages(api, shot)


def test_no_another_message_a_selection_and_a_later_proposal_each_void_it(api, shot):
    def pick():
        other = next(image for image in api.shot(shot)["images"] if not image["isSelected"])
        api.post("/workbench/updateShotImageSelection", 200, shotId=shot, imageId=other["id"])

    for between in ("no", "what is this?", pick, "add a spaceship"):
        proposal = say(api, shot, UNSURE).json()["proposal"]
        between() if callable(between) else say(api, shot, between)
        assert "started nothing" in answer(api, shot, "Yes", proposalId=proposal["id"])["reply"]
    say(api, shot, UNSURE)
    amended = say(api, shot, "yes but keep the sky").json()["proposal"]
    assert (amended["instruction"], made(api, shot)) == ("make it warmer, but keep the sky", 0)


def test_a_restart_replaces_what_the_last_one_added(api, shot):
    def restart(message):
        return say(api, shot, message).json()["toolResults"][0]["result"]["shot"]["description"]

    def reword(description):
        api.http.patch(f"/workbench/shots/{shot}", json={"description": description})

    assert restart("start over, at night") == "a harbour, at night"
    assert restart("Start over, in the morning") == "a harbour, in the morning"
    reword("A busy harbour in the morning, with gulls")
    assert restart("start over, in winter") == "A busy harbour, with gulls, in winter"
    reword("a night market")
    asked = say(api, shot, "start over, at dawn").json()
    assert asked["proposal"]["description"] == "a night market, at dawn"
    reword("a fish market")
    assert answer(api, shot, "yes")["toolResults"] == []
    assert api.shot(shot)["description"] == "a fish market"


@pytest.mark.parametrize("provider", ["gemini", "openai", "bedrock"])
def test_a_model_sees_the_selected_take_and_can_propose(api, shot, language_stand_in, provider):
    model = language_stand_in(provider)
    model.call_tool("edit_shot_image", instruction="add rain", unsure=True)
    assert say(api, shot, "is it too dry?", 2).json()["proposal"]["count"] == 2
    [shown] = [Image.open(BytesIO(data)) for data in model.seen[0].images]
    assert (shown.format, shown.width <= 512, made(api, shot)) == ("JPEG", True, 0)
    assert shown.getpixel((1, 1)) == pytest.approx(pictures.BLUE, abs=4)
    assert (len(answer(api, shot, "yes")["toolResults"]), len(model.seen)) == (1, 1)


def test_a_model_that_cannot_see_or_has_no_picture_still_answers(
    api, shot, language_stand_in, monkeypatch
):
    model = language_stand_in("openai")
    model.can_see = False
    model.say("A harbour.")
    assert say(api, shot, "what is this?").json()["reply"] == "A harbour."
    monkeypatch.setattr(picture, "RENDITION", "missing.jpg")
    model.say("Still a harbour.")
    assert say(api, shot, "and now?").json()["reply"] == "Still a harbour."
    assert [len(seen.images) for seen in model.seen] == [1, 0, 0]
