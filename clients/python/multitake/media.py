"""Uploads and stored files."""

import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal, Unpack

import urllib3

from multitake.errors import ProblemError, UploadRejected
from multitake.generated import requests
from multitake.generated.answers import Export, Media, Original, UploadForm
from multitake.listing import Listing
from multitake.timing import Deadline, backoff
from multitake.transport import Transport, segment
from multitake.wire import request_body

# Storage enforces the form's size range itself, before the server ever sees the file.
_SIZE_REFUSALS = {
    "EntityTooLarge": "The file is larger than the server accepts.",
    "EntityTooSmall": "The file is empty.",
}
_FORMATS: dict[str, Literal["jpg", "png", "webp"]] = {
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".png": "png",
    ".webp": "webp",
}


class MediaApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def upload(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        filename: str | None = None,
        timeout: float | None = 120,
        idempotency_key: str | None = None,
        on_progress: Callable[[float], object] | None = None,
        **fields: Unpack[requests.UploadFields],
    ) -> Media:
        """Upload a path or bytes and wait until the image is ready; or raise `UploadRejected`.

        `on_progress` gets the fraction sent, from 0 to 1. A retry starts again from 0.
        `idempotency_key` covers the file: with another file it raises `idempotency_key_reused`.
        """
        if isinstance(file, bytes):
            content, name = file, filename or "upload"
        else:
            content, name = Path(file).read_bytes(), filename or Path(file).name
        digest = hashlib.sha256(content).hexdigest()
        if idempotency_key and not fields.get("sha256"):
            fields["sha256"] = digest

        def start() -> UploadForm:
            return self.create_upload(name, idempotency_key=idempotency_key, **fields)

        def finish(form: UploadForm) -> Media:
            if form.received_sha256 is None:
                self.send_upload(form, content, on_progress=on_progress)
            elif on_progress:
                on_progress(1.0)
            return self.wait(form.media_id, timeout=timeout)

        try:
            form = start()
        except ProblemError as problem:
            if problem.code != "idempotency_key_reused":
                raise
            # The key's first request may have declared no digest. The file itself then decides.
            fields["sha256"] = None
            media = finish(start())
            deadline = Deadline(timeout)
            while (received := start().received_sha256) is None:
                deadline.check(f"upload {media.id}")
                time.sleep(0.5)
            if received != digest:
                raise
            return media
        return finish(form)

    def from_url(
        self,
        url: str,
        *,
        timeout: float | None = 300,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.ImportFields],
    ) -> Media:
        """Have the server fetch a public `https:` or a `data:` URL, and wait as `upload` does."""
        body = request_body(requests.ImportFields, fields, url=url)
        media = Media.from_wire(self._transport.start("/api/v1/media", body, idempotency_key))
        if media.status in ("PENDING", "REJECTED"):
            return self.wait(media.id, timeout=timeout)
        return media

    def create_upload(
        self,
        filename: str,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.UploadFields],
    ) -> UploadForm:
        """The first step of `upload`: a media id, and a form that anyone may send the file with."""
        # A file name may hold control characters, or bytes that are not text at all.
        name = "".join(c if c.isprintable() else "_" for c in filename)
        body = request_body(requests.UploadFields, fields, filename=name)
        return UploadForm.from_wire(self._transport.start("/api/v1/uploads", body, idempotency_key))

    def send_upload(
        self,
        form: UploadForm,
        content: bytes,
        *,
        on_progress: Callable[[float], object] | None = None,
    ) -> None:
        """The second step: send the file to storage. The last is `wait(form.media_id)`."""
        # S3 ignores every field that follows the file.
        body, content_type = urllib3.encode_multipart_formdata(
            [*form.fields.items(), ("file", ("upload", content, "application/octet-stream"))]
        )
        try:
            self._transport.transfer("POST", form.url, body, content_type, on_progress)
        except ProblemError as problem:
            if problem.code in _SIZE_REFUSALS:
                raise UploadRejected(_SIZE_REFUSALS[problem.code]) from problem
            raise

    def wait(self, media_id: str, *, timeout: float | None = 120) -> Media:
        """Wait until an upload is ready; or raise `UploadRejected`."""
        deadline = Deadline(timeout)
        reads = 0
        while (media := self.get(media_id)).status != "READY":
            if media.error is not None:
                raise UploadRejected(media.error.message, code=media.error.code)
            if media.status == "REJECTED":
                raise UploadRejected("The server rejected the file.")
            deadline.check(f"upload {media_id}")
            time.sleep(min(backoff(reads // 4, first=0.1, longest=2), deadline.remaining))
            reads += 1
        return media

    def get(self, media_id: str, *, wait: int | None = None) -> Media:
        """With `wait`, `PENDING` media is given that many seconds, up to 25, to be decided."""
        return Media.from_wire(self._transport.get_held(f"/api/v1/media/{segment(media_id)}", wait))

    def list(self, *, user_id: str | None = None, page_size: int | None = None) -> Listing[Media]:
        """Uploads and results, newest first."""
        return self._transport.listing(Media, "/api/v1/media", user_id=user_id, limit=page_size)

    def delete(self, media_id: str) -> None:
        self._transport.delete(f"/api/v1/media/{segment(media_id)}")

    def original(self, media_id: str) -> Original:
        """A short-lived address of the bytes that the user or the model gave."""
        path = f"/api/v1/media/{segment(media_id)}/original"
        return Original.from_wire(self._transport.get(path))

    def export(self, media_id: str, **fields: Unpack[requests.ExportFields]) -> Export:
        """A short-lived address of the picture at an exact size, as a named download."""
        path = f"/api/v1/media/{segment(media_id)}/exports"
        body = request_body(requests.ExportFields, fields)
        return Export.from_wire(self._transport.post(path, body, repeatable=True))

    def save_export(
        self, media_id: str, path: str | os.PathLike[str], **fields: Unpack[requests.ExportFields]
    ) -> Path:
        """Write an export to `path`, in the format of its extension unless you give another."""
        target = Path(path)
        fields["format"] = fields.get("format") or _FORMATS.get(target.suffix.lower())
        if fields["format"] is None:
            raise ValueError(f"{target.name} does not end in .jpg, .png or .webp: give a `format`.")
        content = self.download(self.export(media_id, **fields).url)
        target.write_bytes(content)
        return target

    def download(self, url: str) -> bytes:
        """The bytes at any file URL, a rendition's or an export's too. No credential is sent."""
        return self._transport.transfer("GET", url)
