import base64

import pytest

from multitake import Multitake, UploadRejected
from tests.harness import pictures
from tests.harness.api import EXTERNAL


def test_a_url_becomes_a_finished_edit_in_two_calls(client):
    url = "data:;base64," + base64.b64encode(pictures.flat()).decode()

    media = client.media.from_url(url, filename="red.png")
    generation = client.generations.edit(media.id, "make it darker", wait=25)

    assert (media.status, media.filename, generation.status) == ("READY", "red.png", "COMPLETED")
    with pytest.raises(UploadRejected) as rejected:
        client.media.from_url("data:,words")
    assert rejected.value.code == "not_an_image"


def test_takes_come_finished(client):
    shot = client.shots.create("film", description="a harbour")

    (image,) = client.shots.generate_images(shot.id, count=1, wait=25).shot.images

    assert image.is_selected


def test_a_wait_is_added_to_the_timeout(api):
    generation = api.generate(model=EXTERNAL)

    with Multitake(api.stack.api_url, api.key, timeout=1.5, max_retries=0) as client:
        assert not client.generations.get(generation["id"], wait=2).has_ended
