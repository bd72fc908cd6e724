"""The steps in order: what each needs, how long it may wait, and why it usually fails."""

from collections.abc import Callable
from dataclasses import dataclass

from chalicelib.cli.smoke import cleaning, files, sockets, work
from chalicelib.cli.smoke.trial import Trial
from multitake.timing import Deadline

# Seconds. Each allows for cold starts.
WAIT = 60
WAITS = {
    # Well under the five minutes after which the sweeper covers for a missing event.
    "s3_event": 120,
    "socket": 90,
    "batch": 180,
    "job": 120,
    # CloudFront serves its copy until the invalidation ends.
    "file_deletion": 300,
}
# A provider may keep a batch in its queue.
PAID_BATCH_WAIT = 600


@dataclass(frozen=True)
class Step:
    check: Callable[[Trial, Deadline], str]
    needs: tuple[str, ...]
    cause: str

    @property
    def name(self) -> str:
        return self.check.__name__


STEPS = (
    Step(
        work.api,
        (),
        "MULTITAKE_URL is not the API's address, or the stack is not running. On AWS it is the "
        "stack's ApiUrl output, which ends in /api.",
    ),
    Step(
        files.upload_form,
        ("api",),
        "the form names the wrong region's address (a 301, 307 or 400), the api function's role "
        "may not write to uploads/ (a 403), or this network blocks S3. Look at the bucket's "
        "region and policy, and at that role.",
    ),
    Step(
        files.s3_event,
        ("upload_form",),
        "the bucket's event does not reach the ingest function. Look at the bucket's "
        "notifications, IngestQueue's policy and trigger, and that function's log and throttles. "
        "A new bucket's events can take five minutes to begin.",
    ),
    Step(
        sockets.socket,
        ("api",),
        "the socket_message function fails, or may not post to sockets. Look at its log, and at "
        "execute-api:ManageConnections in its role.",
    ),
    # An S3 event ingests a result too, so without those a paid batch would be wasted.
    Step(
        work.batch,
        ("s3_event",),
        "the worker function does not get its messages, or the model is slow. Look at "
        "TasksQueue's depth and trigger, at that function's log and throttles, and at the "
        "bucket's notification for compute/.",
    ),
    Step(
        work.promotion,
        ("batch",),
        "the function that ingested the takes could not update the shot. Look at the logs of "
        "worker and ingest.",
    ),
    Step(
        sockets.socket_push,
        ("socket", "batch"),
        "the worker or ingest function may not post to sockets. Look at their logs, and at "
        "execute-api:ManageConnections in their roles.",
    ),
    Step(
        sockets.socket_replay,
        ("socket", "batch"),
        "the socket_message function cannot read the event log. Look at its log and its role.",
    ),
    Step(
        files.media_url,
        ("s3_event",),
        "CloudFront cannot read media/. Look at the distribution's status and origin access "
        "control, and at the bucket policy.",
    ),
    Step(
        files.rendition,
        ("media_url",),
        "CloudFront does not reach the renditions function (a 403), or that function fails (a "
        "5xx). Look at the distribution's origin group, at the function's two permissions for "
        "CloudFront, and at its log and throttles.",
    ),
    # A refusal shows nothing unless the same address serves what is public.
    Step(
        files.private_prefix,
        ("media_url",),
        "something other than the CDN or the bucket answered. Look at this network's proxy, and "
        "at the distribution's origin and error pages.",
    ),
    Step(
        work.job,
        ("api",),
        "the worker function does not get the job's message, or fails on it. Look at "
        "TasksQueue's depth and trigger, and at that function's log.",
    ),
    Step(
        cleaning.deletion,
        ("upload_form",),
        "the api function may not delete from the table or the bucket. Look at its log and role.",
    ),
    Step(
        files.file_deletion,
        ("deletion", "media_url"),
        "the files are still in the bucket. Look at the api function's log, and at "
        "s3:DeleteObject in its role.",
    ),
)
