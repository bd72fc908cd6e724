"""`multitake smoke` against the real stack, whole and with one part broken at a time."""

import json
import math
import signal
import threading

import pytest
from typer.testing import CliRunner

from chalicelib.cli import smoke
from chalicelib.cli.main import app
from chalicelib.cli.smoke import steps
from chalicelib.core import aws, clock
from chalicelib.core.settings import settings
from chalicelib.media import uploads
from chalicelib.providers import language
from multitake import Multitake
from tests.cli.running import finish
from tests.harness.faults import aws_error
from tests.harness.fronts import Cdn, Gateway

NEEDS_BATCH = ["promotion", "socket_push", "socket_replay"]
NO_BATCH = {"batch": "Not needed here."}


def stored_keys():
    pages = aws.s3().get_paginator("list_objects_v2").paginate(Bucket=settings().bucket)
    return {entry["Key"] for page in pages for entry in page.get("Contents", [])}


def with_outcome(report, ok):
    return {step["name"]: step["detail"] for step in report["steps"] if step["ok"] is ok}


@pytest.fixture
def keeps_nothing(remote, api):
    before = stored_keys()
    yield
    api.stack.wait_until_idle()
    assert stored_keys() <= before
    assert list(remote.generations.list()) == []


@pytest.fixture
def command(api, monkeypatch):
    """Runs the command in this process, where the steps named in `short` can give up early."""

    def run(*options, short=(), url=api.stack.api_url, key=api.key):
        for name in short:
            monkeypatch.setitem(steps.WAITS, name, 0.5)
        environment = {"MULTITAKE_URL": url, "MULTITAKE_API_KEY": key}
        done = CliRunner().invoke(
            app, ["smoke", "--json", *options], env=environment, standalone_mode=False
        )
        assert done.exception is None
        report = json.loads(done.stdout)
        assert done.return_value == (0 if report["ok"] else 1)
        return report

    return run


@pytest.fixture
def cdn(configure):
    with Cdn() as server:
        configure(media_url=server.url)
        yield server


def test_a_sound_stack_passes_every_step_and_calls_no_provider(
    shell, keeps_nothing, stand_in, configure
):
    provider = stand_in("openai")
    configure(default_model_generation=provider.model, default_model_sketch=provider.model)
    assert language.default() is not None

    outcome = shell.run("smoke", "--json")

    report = json.loads(outcome.stdout)
    assert (outcome.status, report["ok"]) == (0, True), outcome.stderr
    assert list(with_outcome(report, True)) == list(smoke.STEP_NAMES)
    assert all(list(step) == ["name", "ok", "ms", "detail"] for step in report["steps"])
    assert provider.requests == []


def test_a_named_model_makes_four_images_and_no_more(command, keeps_nothing, stand_in):
    provider = stand_in("openai")

    report = command("--model", provider.model)

    assert (report["ok"], len(provider.calls)) == (True, 4)


def test_a_model_that_the_stack_lacks_is_named(command, keeps_nothing):
    report = command("--model", "fal/fal-ai/flux/schnell")

    assert list(with_outcome(report, False)) == ["batch"]
    assert "FAL_KEY" in with_outcome(report, False)["batch"]


def test_a_wrong_key_fails_the_first_step_and_skips_the_rest(shell, remote):
    shell.variables["MULTITAKE_API_KEY"] = "mt_wrong"

    outcome = shell.run("smoke")

    first, *rest, summary = outcome.stdout.splitlines()
    assert outcome.status == 1
    assert first.startswith("FAILED   api")
    assert "MULTITAKE_API_KEY" in first
    assert all(line.startswith("skipped") for line in rest)
    assert summary == f"Smoke test: 0 passed, 1 failed, {len(rest)} skipped. Failed: api."


def test_without_an_address_the_json_says_so(command):
    assert with_outcome(command(url=""), False) == {"api": "Set MULTITAKE_URL."}


def test_a_missing_s3_event_is_named_though_the_sweeper_runs(command, keeps_nothing, stack):
    where = {"Bucket": settings().bucket}
    wired = aws.s3().get_bucket_notification_configuration(**where)["QueueConfigurations"]
    aws.s3().put_bucket_notification_configuration(**where, NotificationConfiguration={})
    stack.sweeper.resume()
    try:
        report = command(short=["s3_event"])
    finally:
        stack.sweeper.pause()
        aws.s3().put_bucket_notification_configuration(
            **where, NotificationConfiguration={"QueueConfigurations": wired}
        )

    assert list(with_outcome(report, False)) == ["s3_event"]
    assert "the bucket's notifications" in with_outcome(report, False)["s3_event"]
    assert with_outcome(report, None)["batch"] == "It needs s3_event to pass."
    assert list(with_outcome(report, True)) == ["api", "upload_form", "socket", "job", "deletion"]


def test_the_sweeper_cannot_cover_for_the_s3_event_within_its_wait():
    assert (steps.WAIT + steps.WAITS["s3_event"]) * clock.SECOND < uploads.LOOK_EVERY


def test_a_worker_that_gets_no_messages_is_named(command, keeps_nothing, stack):
    stack.queue("TasksQueue").pause()
    try:
        report = command(short=["batch", "job"])
    finally:
        stack.queue("TasksQueue").resume()

    failed = with_outcome(report, False)
    assert list(failed) == ["batch", "job"]
    assert all("TasksQueue" in detail for detail in failed.values())
    assert list(with_outcome(report, None)) == NEEDS_BATCH


def test_a_worker_that_may_not_post_to_sockets_is_named(command, faults, errors):
    errors.expected = True
    faults.on(
        "PostToConnection",
        lambda call: aws_error("AccessDeniedException", 403),
        when=lambda call: call.function in ("worker", "ingest"),
        times=math.inf,
    )

    failed = with_outcome(command(short=["socket_push"]), False)

    assert list(failed) == ["socket_push"]
    assert "ManageConnections" in failed["socket_push"]


def test_a_socket_that_does_not_open_is_named_without_its_ticket(remote, configure, stack):
    configure(socket_url=f"{settings().socket_url}-elsewhere")

    report = smoke.run(remote, skip=NO_BATCH).as_json()

    assert list(with_outcome(report, False)) == ["socket"]
    assert "ticket=" not in json.dumps(report)


def test_a_cdn_that_cannot_read_the_bucket_is_named(remote, keeps_nothing, cdn, monkeypatch):
    cdn.readable = []
    monkeypatch.setitem(steps.WAITS, "media_url", 0)

    report = smoke.run(remote, skip=NO_BATCH).as_json()

    assert list(with_outcome(report, False)) == ["media_url"]
    # Refusing everything must not pass for privacy, or for deletion.
    assert {"private_prefix", "file_deletion"} <= set(with_outcome(report, None))


def test_a_cdn_that_does_not_reach_its_function_is_named(remote, keeps_nothing, cdn, monkeypatch):
    cdn.to_function = []
    monkeypatch.setitem(steps.WAITS, "rendition", 0)

    failed = with_outcome(smoke.run(remote, skip=NO_BATCH).as_json(), False)

    assert list(failed) == ["rendition"]
    assert "origin group" in failed["rendition"]


def test_a_cdn_that_serves_the_whole_bucket_is_named(command, keeps_nothing, cdn):
    cdn.readable = ["/*"]

    failed = with_outcome(command(), False)

    assert list(failed) == ["private_prefix"]
    assert "the bucket policy lets CloudFront read more" in failed["private_prefix"]


def test_a_cached_copy_is_waited_for_until_its_invalidation_ends(remote, cdn):
    class Invalidated(dict):
        """Each copy outlasts a few more requests."""

        def get(self, path):
            return super().get(path) if len(cdn.asked_for(path)) < 6 else None

    cdn.caches, cdn.copies = True, Invalidated()

    report = smoke.run(remote, skip=NO_BATCH).as_json()

    assert "file_deletion" in with_outcome(report, True)
    asked = [len(cdn.asked_for(name)) for name in ("file.webp", "w128.jpg", "thumbnail.webp")]
    assert asked == [6, 6, 1]


def test_a_copy_that_stays_is_told_from_a_file_that_stays(remote, cdn, faults, monkeypatch):
    monkeypatch.setitem(steps.WAITS, "file_deletion", 0)
    cdn.caches = True
    cached = with_outcome(smoke.run(remote, skip=NO_BATCH).as_json(), False)
    faults.on("DeleteObjects", lambda call: (200, {}), when=lambda call: call.function == "api")
    stored = with_outcome(smoke.run(remote, skip=NO_BATCH).as_json(), False)

    assert list(cached) == list(stored) == ["file_deletion"]
    assert "invalidation" in cached["file_deletion"]
    assert "still in the bucket" in stored["file_deletion"]


def test_a_throttled_api_is_waited_for(stack, api, keeps_nothing):
    class RefusesEachOnce(Gateway):
        def serve(self, request):
            asked = [(each.method, each.path) for each in self.requests]
            if asked.count(asked[-1]) == 1:
                # The client repeats neither a 429 nor a request for a ticket by itself.
                status = 502 if request.path.endswith("tickets") else 429
                return status, {"code": "limit_reached", "detail": "Busy."}, {"Retry-After": "0"}
            return super().serve(request)

    with RefusesEachOnce(stack) as gateway, Multitake(f"{gateway.url}/api", api.key) as client:
        report = smoke.run(client)

    assert [step for step in report.steps if not step.ok] == []


def test_a_skipped_step_has_its_reason_and_so_do_those_that_need_it(remote, keeps_nothing):
    skip = NO_BATCH | {"media_url": "There is no CDN.", "deletion": "Not this time."}

    report = smoke.run(remote, skip=skip).as_json()

    skipped = with_outcome(report, None)
    assert report["ok"]
    assert set(skipped) == {*skip, *NEEDS_BATCH, "rendition", "private_prefix", "file_deletion"}
    assert skipped["media_url"] == "There is no CDN."
    assert not smoke.run(remote, skip={"api": "Nothing is to run."}).ok
    with pytest.raises(ValueError, match="no step cdn"):
        smoke.run(remote, skip={"cdn": "A slip of the pen."})


def test_what_cannot_be_deleted_is_named(remote, faults, errors, monkeypatch):
    monkeypatch.setitem(steps.WAITS, "deletion", 0)
    errors.expected = True
    faults.on(
        "UpdateItem",
        lambda call: aws_error("AccessDeniedException"),
        when=lambda call: call.function == "api" and call.mentions("deleting"),
        times=math.inf,
    )

    failed = with_outcome(smoke.run(remote, skip=NO_BATCH).as_json(), False)

    assert list(failed) == ["deletion"]
    assert failed["deletion"].startswith("Left behind: the upload ")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_in_mid_batch_leaves_nothing(shell, keeps_nothing, faults, number):
    asked = threading.Event()
    faults.on("*", lambda call: asked.set(), when=lambda call: call.mentions("external/nobody"))
    process = shell.start("smoke", "--model", "external/nobody")
    assert asked.wait(60)

    process.send_signal(number)

    outcome = finish(process)
    assert outcome.status == 130, outcome.stderr
    assert "Removing what the smoke test made" in outcome.stdout
