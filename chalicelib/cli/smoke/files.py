"""The steps that follow a file: into the bucket, out through the CDN, and nowhere else."""

import io
from urllib.parse import urlsplit

from PIL import Image, ImageDraw

from chalicelib.cli import interrupts
from chalicelib.cli.smoke.trial import StepFailed, Trial, patiently, until
from chalicelib.media import bucket
from multitake import ConnectionFailed, Media, ProblemError
from multitake.timing import Deadline

REFUSED = (403, 404)
RENDITION_WIDTH = 128


def upload_form(trial: Trial, deadline: Deadline) -> str:
    # `media.upload` also waits for the S3 event, and gives no id to clean up when it fails.
    media, key = trial.client.media, f"{trial.project}-upload"
    with interrupts.postponed():
        form = patiently(deadline, lambda: media.create_upload("smoke.png", idempotency_key=key))
        trial.upload_id, trial.bucket_url = form.media_id, form.url.rstrip("/")
    try:
        media.send_upload(form, _sketch())
    except ProblemError as problem:
        raise StepFailed(f"The bucket refused the form with {problem.status}: {problem}") from None
    return f"{_host(form.url)} took a file."


def s3_event(trial: Trial, deadline: Deadline) -> str:
    def decided() -> Media | None:
        media = trial.client.media.get(trial.upload_id or "")
        return None if media.status == "PENDING" else media

    media = until(deadline, decided)
    if media is None:
        raise StepFailed("The file is in the bucket, but its record stayed PENDING.")
    if media.status != "READY":
        raise StepFailed(
            f"The upload is {media.status}: {media.error.message if media.error else 'no reason'}",
            "the ingest function got the event and failed. Look at its log.",
        )
    trial.upload = media
    return "The upload was ingested."


def media_url(trial: Trial, deadline: Deadline) -> str:
    urls = served(trial)
    # A new distribution's name can take a moment to resolve, and it remembers a refusal for 10 s.
    until(deadline, lambda: _is_served(trial, urls[0]))
    for url in urls:
        _image_at(trial, url, "a stored file")
    return f"{_host(urls[0])} served {len(urls)} image{'s' * (len(urls) != 1)}."


def rendition(trial: Trial, deadline: Deadline) -> str:
    assert trial.upload is not None
    url = f"{(trial.upload.url or '').rpartition('/')[0]}/w{RENDITION_WIDTH}.jpg"
    # The function makes the first answer, and the bucket gives the second.
    until(deadline, lambda: _is_served(trial, url))
    image = _image_at(trial, url, "a rendition")
    if (image.format, image.width) != ("JPEG", RENDITION_WIDTH):
        raise StepFailed(f"{url} is a {image.format} of {image.width} px.")
    trial.rendition_url = url
    return f"{_host(url)} made a JPEG of {RENDITION_WIDTH} px."


def private_prefix(trial: Trial, deadline: Deadline) -> str:
    assert trial.upload is not None
    # An upload is READY only once this file has been written, so a 404 is a refusal too.
    key = bucket.original_key(trial.upload.id)
    cdn_url = (trial.upload.url or "").rpartition("/media/")[0]
    causes = {
        cdn_url: "the bucket policy lets CloudFront read more than media/ and studio/. "
        "Compare it with infra/cdn.yaml.",
        trial.bucket_url: "the bucket is public. Look at its policy and its Block Public Access.",
    }
    for root, cause in causes.items():
        status = trial.status_of(f"{root}/{key}")
        if status == 200:
            raise StepFailed(f"Anyone can read originals/ through {_host(root)}.", cause)
        if status not in REFUSED:
            raise StepFailed(f"{_host(root)} answered {status}, which is not a refusal.")
    return "The upload's original is refused at the media address and at the bucket's."


def file_deletion(trial: Trial, deadline: Deadline) -> str:
    # No step fetches a thumbnail, so as a rule the CDN has no copy of one and asks the bucket.
    thumbnails = [trial.upload.thumbnail_url] if trial.upload else []
    thumbnails += [take.thumbnail_url for take in trial.finished.images] if trial.finished else []
    unfetched = {url for url in thumbnails if url}
    left = unfetched | {url for url in (*served(trial), trial.rendition_url) if url}
    count = len(left)

    def all_gone() -> bool:
        left.difference_update([url for url in left if trial.status_of(url) in REFUSED])
        return not left

    if until(deadline, all_gone):
        return f"None of the {count} files is served any more."
    seen = f"{len(left)} of {count} deleted files are still served, such as {min(left)}."
    if left & unfetched:
        raise StepFailed(seen)
    raise StepFailed(
        seen,
        "they have left the bucket, but CloudFront's invalidation is slow or was refused. "
        "Look at the distribution's invalidations, and at the worker function's log.",
    )


def served(trial: Trial) -> list[str]:
    """The addresses of the full-size pictures that the test has made."""
    urls = [trial.upload.url] if trial.upload else []
    urls += [take.image_url for take in trial.finished.images] if trial.finished else []
    return [url for url in urls if url]


def _image_at(trial: Trial, url: str, noun: str) -> Image.Image:
    try:
        with Image.open(io.BytesIO(trial.client.media.download(url))) as image:
            image.load()
    except ProblemError as problem:
        raise StepFailed(f"{_host(url)} answered {problem.status} for {noun}.") from None
    except OSError:
        raise StepFailed(f"{_host(url)} answered with something that is no image.") from None
    return image


def _is_served(trial: Trial, url: str) -> bool:
    try:
        return trial.status_of(url) == 200
    except ConnectionFailed:
        return False


def _host(url: str) -> str:
    return urlsplit(url).netloc


def _sketch() -> bytes:
    image = Image.new("RGB", (512, 512), "white")
    pen = ImageDraw.Draw(image)
    pen.polygon([(216, 400), (236, 160), (276, 160), (296, 400)], outline="black", width=4)
    pen.ellipse((226, 100, 286, 160), outline="black", width=4)
    pen.line((0, 400, 512, 400), fill="black", width=4)
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
