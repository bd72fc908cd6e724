"""CloudFront's copies of public files: making them early, and removing them."""

import logging
import time
from collections.abc import Iterable

import urllib3
from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.core import aws, queues
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.settings import settings
from chalicelib.media import bucket
from chalicelib.media.records import Media, MediaStatus

log = logging.getLogger(__name__)

WARM_STEP = "cdn_warm"
WARM_SECONDS = 10
_WARM_TIMEOUT = urllib3.Timeout(connect=2, read=3)
_CHUNK = 256 * 1024
_THROTTLED = {"Throttling", "TooManyInvalidationsInProgress"}


def warm(owner: Owner, media_id: str, extension: str) -> None:
    """Have a worker fetch new media through the CDN, if the settings ask for that."""
    if settings().prewarm_cdn:
        queues.send(Message(WARM_STEP, media_id, owner, {"extension": extension}))


def on_warm(message: Message) -> None:
    file_url = bucket.file_url(message.id, message.more["extension"])
    with urllib3.PoolManager(timeout=_WARM_TIMEOUT, retries=False) as manager:
        for url in (bucket.thumbnail_url(message.id), file_url):
            try:
                _fetch(manager, url)
            except (urllib3.exceptions.HTTPError, OSError) as error:
                # The error's own text has the URL, which is all it takes to read the file.
                log.warning("A file was not pre-warmed: %s", type(error).__name__)


def _fetch(manager: urllib3.PoolManager, url: str) -> None:
    deadline = time.monotonic() + WARM_SECONDS
    with manager.request("GET", url, redirect=False, preload_content=False) as response:
        if response.status != 200:
            log.warning("A file was not pre-warmed: HTTP %d", response.status)
            return
        # CloudFront does not keep a file whose viewer hangs up early.
        while response.read1(_CHUNK):
            if time.monotonic() > deadline:
                raise TimeoutError


def may_have_copies(media: Media) -> bool:
    """Only READY media has had its addresses given out."""
    return bool(settings().distribution_id) and media.status == MediaStatus.READY


def invalidate(media: Media) -> bool:
    """Drop the copies of files that have left the bucket. False if it must be asked again."""
    keys = [bucket.file_key(media.id, media.extension), bucket.thumbnail_key(media.id)]
    return _invalidate([*keys, *_cached(media.derived)], media.id)


def invalidate_late(media_id: str, derived: Iterable[str]) -> bool:
    """Again, for renditions that were written, and perhaps fetched, after their deletion."""
    keys = _cached(derived)
    return not (keys and settings().distribution_id) or _invalidate(keys, f"{media_id}-late")


def _cached(derived: Iterable[str]) -> list[str]:
    """The CDN keeps no export."""
    return sorted(key for key in derived if not key.startswith(bucket.EXPORTS))


def _invalidate(keys: list[str], reference: str) -> bool:
    try:
        aws.client("cloudfront").create_invalidation(
            DistributionId=settings().distribution_id,
            InvalidationBatch={
                # Exact paths: far fewer wildcards may be in progress at once.
                "Paths": {"Quantity": len(keys), "Items": [f"/{key}" for key in keys]},
                # CloudFront answers a repeat with the first invalidation, and makes no other.
                "CallerReference": reference,
            },
        )
    except (BotoCoreError, ClientError) as error:
        if isinstance(error, ClientError) and error.response["Error"]["Code"] in _THROTTLED:
            log.warning("CloudFront is busy; the sweeper will take the invalidation up")
        else:
            log.exception("An invalidation failed; the sweeper will take it up")
        return False
    return True
