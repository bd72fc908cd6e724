"""CloudFront's copies: invalidated when media is deleted, and fetched early when asked."""

import pytest
from botocore.stub import Stubber

from chalicelib.core import aws
from chalicelib.core.queues import Message
from chalicelib.media import cdn
from chalicelib.media.records import MEDIA_STEP, Media
from tests.harness import pictures
from tests.harness.api import problem, stored_keys
from tests.harness.servers import Server

DISTRIBUTION = "EMEDIA"


@pytest.fixture
def cloudfront(api, configure, monkeypatch):
    """Fails a test that makes a call that it did not expect, or leaves out one that it did."""
    # The orphans of earlier tests' renditions can come due at any time.
    monkeypatch.setattr(cdn, "invalidate_late", lambda *_: True)
    configure(distribution_id=DISTRIBUTION)
    with Stubber(aws.client("cloudfront")) as stubber:
        yield stubber
        api.stack.wait_until_idle()
        stubber.assert_no_pending_responses()


class Edge(Server):
    reply = (200, b"pixels")

    def answer(self, request):
        return self.reply

    def fetched(self):
        return sorted(request.path for request in self.requests if request.method == "GET")


@pytest.fixture
def edge(api, configure):
    with Edge() as server:
        configure(media_url=server.url)
        yield server


def public_paths(media_id):
    return [f"/media/{media_id}/file.webp", f"/media/{media_id}/thumbnail.webp"]


def expect_invalidation(cloudfront, media_id):
    batch = {"Paths": {"Quantity": 2, "Items": public_paths(media_id)}, "CallerReference": media_id}
    cloudfront.add_response(
        "create_invalidation", {}, {"DistributionId": DISTRIBUTION, "InvalidationBatch": batch}
    )


def delete(api, media_id):
    assert api.http.delete(f"/api/v1/media/{media_id}").status_code == 204


def is_forgotten(api, media_id):
    api.stack.wait_until_idle()
    return Media.read(Media.key_of(media_id)) is None


def landed(api):
    generation, (task,) = api.claimed()
    api.land(task)
    return api.generation(generation)


def test_files_leave_the_bucket_first_and_the_cdn_once(api, queues, cloudfront):
    upload = api.post("/api/v1/uploads", 201, filename="coat.png")
    media = upload["media_id"]
    api.send_file(upload, pictures.flat())
    queues.run()
    delete(api, media)
    assert stored_keys(f"media/{media}") == set()
    expect_invalidation(cloudfront, media)
    (message,) = (body for body in queues.tasks.take() if "cdn_purge" in body)
    assert queues.tasks.deliver(message)
    assert queues.tasks.deliver(message)
    assert Media.read(Media.key_of(media)) is None


def test_a_deleted_generations_result_is_invalidated(api, cloudfront):
    generation = landed(api)
    media = generation["predictions"][0]["media_id"]
    expect_invalidation(cloudfront, media)
    assert api.http.delete(f"/api/v1/generations/{generation['id']}").status_code == 204
    assert is_forgotten(api, media)


def test_media_that_was_never_public_needs_no_invalidation(api, cloudfront):
    pending = api.post("/api/v1/uploads", 201, filename="late.png")["media_id"]
    for media in (pending, api.upload(b"no image")["id"]):
        delete(api, media)
        assert is_forgotten(api, media)


@pytest.mark.parametrize(
    ("code", "alarming"), [("TooManyInvalidationsInProgress", False), ("AccessDenied", True)]
)
def test_a_refused_invalidation_waits_for_the_sweeper(
    api, stack, cloudfront, errors, skip_time, code, alarming
):
    errors.expected = alarming
    media = api.upload()["id"]
    cloudfront.add_client_error("create_invalidation", code)
    delete(api, media)
    assert not is_forgotten(api, media)
    assert bool(errors.lines) == alarming
    problem(api.http.get(f"/api/v1/media/{media}"), 404)

    expect_invalidation(cloudfront, media)
    skip_time(61)
    stack.sweeper.run()
    assert is_forgotten(api, media)


@pytest.mark.parametrize("queue", ["IngestQueue", "IngestDeadLetters"])
def test_a_lost_message_is_sent_again_on_a_reminder(api, stack, cloudfront, faults, queue):
    media = api.upload()["id"]
    faults.breaks("SendMessageBatch")
    delete(api, media)
    assert not is_forgotten(api, media)
    expect_invalidation(cloudfront, media)
    assert stack.queue(queue).deliver(Message(MEDIA_STEP, media, api.owner).entry(0)["MessageBody"])
    assert is_forgotten(api, media)


@pytest.mark.parametrize("wanted", [False, True])
def test_a_landed_result_is_pre_warmed_only_when_the_setting_is_on(api, edge, configure, wanted):
    if wanted:
        configure(prewarm_cdn=True)
    (slot,) = landed(api)["predictions"]
    assert slot["status"] == "COMPLETED"
    assert edge.fetched() == (public_paths(slot["media_id"]) if wanted else [])


@pytest.mark.parametrize("reply", [Edge.reply, (503, b""), (302, b"", {"Location": "/x"}), None])
def test_each_file_is_fetched_once_whatever_the_cdn_answers(api, edge, configure, reply):
    configure(prewarm_cdn=True)
    edge.reply = reply
    cdn.warm(api.owner, "result", "webp")
    api.stack.wait_until_idle()
    assert edge.fetched() == public_paths("result")
