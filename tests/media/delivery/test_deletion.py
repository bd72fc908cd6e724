"""A deletion leaves no rendition and no export, whenever it comes."""

import pytest
from botocore.stub import Stubber

from chalicelib.core import aws
from chalicelib.core.queues import Message
from chalicelib.media import orphans
from chalicelib.media.delivery import exports
from chalicelib.media.records import MEDIA_STEP, Media
from tests.harness.api import problem, stored_keys

LAST_WRITER = orphans.LAST_WRITER / 1000 + 1


def addresses(api, media_id):
    media = Media.read(Media.key_of(media_id))
    return {
        "rendition": f"/media/{media_id}/w128.jpg",
        "export": exports.begin(api.owner, media, exports.ExportSpec())[0],
    }


def fetch_both(api, media_id):
    urls = list(addresses(api, media_id).values())
    assert all(map(api.download, urls))
    return urls


def files_of(media_id):
    return stored_keys(f"media/{media_id}/") | stored_keys(f"exports/{media_id}/")


def delete(api, media_id):
    assert api.http.delete(f"/api/v1/media/{media_id}").status_code == 204


def deliver(api, queue, step, media_id):
    assert api.stack.queue(queue).deliver(
        Message(step, media_id, api.owner).entry(0)["MessageBody"]
    )


@pytest.mark.parametrize("what", ["media", "generations", "users"])
def test_they_go_with_their_media_its_generation_or_its_user(api, what):
    maker = api.user("ann")
    if what == "media":
        target = media_id = maker.upload()["id"]
    else:
        generation, (task,) = maker.claimed()
        maker.land(task)
        media_id = maker.generation(generation)["predictions"][0]["media_id"]
        target = "ann" if what == "users" else generation
    urls = fetch_both(maker, media_id)
    assert api.http.delete(f"/api/v1/{what}/{target}").is_success
    api.stack.wait_until_idle()
    for url in urls:
        problem(api.anonymous.get(url), 404)
    assert not files_of(media_id)


@pytest.mark.parametrize("kind", ["rendition", "export"])
@pytest.mark.parametrize("before", ["UpdateItem", "GetObject", "PutObject"])
def test_one_that_is_being_made_is_not_served_or_left(api, faults, kind, before):
    media_id = api.upload()["id"]
    url = addresses(api, media_id)[kind]
    rule = faults.on(
        before, lambda _: delete(api, media_id), when=lambda call: call.function == "renditions"
    )
    problem(api.anonymous.get(url), 404)
    assert rule.hits
    assert not files_of(media_id)


@pytest.mark.parametrize("kind", ["rendition", "export"])
def test_one_whose_function_fails_after_writing_it_goes_later(api, faults, skip_time, kind):
    media_id = api.upload()["id"]
    url = addresses(api, media_id)[kind]

    def overtake(_):
        delete(api, media_id)
        faults.breaks("GetItem", when=lambda call: call.function == "renditions")

    faults.on("PutObject", overtake)
    problem(api.anonymous.get(url), 503)
    assert len(files_of(media_id)) == 1
    assert Media.read(Media.key_of(media_id)) is None
    skip_time(LAST_WRITER)
    deliver(api, "TasksQueue", orphans.ORPHAN_STEP, media_id)
    assert not files_of(media_id)


@pytest.mark.parametrize("queue", ["IngestQueue", "IngestDeadLetters"])
def test_a_deletion_that_was_cut_short_is_finished(api, faults, queue):
    media_id = api.upload()["id"]
    fetch_both(api, media_id)
    faults.breaks("DeleteObjects")
    assert api.http.delete(f"/api/v1/media/{media_id}").is_server_error
    deliver(api, queue, MEDIA_STEP, media_id)
    assert not files_of(media_id)


def test_the_cdn_drops_renditions_at_once_and_again_after_the_last_writer(
    api, configure, skip_time
):
    media_id = api.upload()["id"]
    fetch_both(api, media_id)
    configure(distribution_id="EMEDIA")
    with Stubber(aws.client("cloudfront")) as cloudfront:

        def expect(reference, *names):
            paths = {"Quantity": len(names), "Items": [f"/media/{media_id}/{n}" for n in names]}
            batch = {"Paths": paths, "CallerReference": reference}
            wanted = {"DistributionId": "EMEDIA", "InvalidationBatch": batch}
            cloudfront.add_response("create_invalidation", {}, wanted)

        expect(media_id, "file.webp", "thumbnail.webp", "w128.jpg")
        cloudfront.add_client_error("create_invalidation", "Throttling")
        expect(f"{media_id}-late", "w128.jpg")
        delete(api, media_id)
        api.stack.wait_until_idle()
        skip_time(LAST_WRITER)
        for _ in range(3):
            deliver(api, "TasksQueue", orphans.ORPHAN_STEP, media_id)
        cloudfront.assert_no_pending_responses()
