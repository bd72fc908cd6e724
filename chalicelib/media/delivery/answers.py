"""An answer in OpenAI's shape, which holds its pictures and can be of any size.

The API can neither encode a picture nor answer more than 6 MB. It stores a manifest, and the
function behind the CDN makes the answer from that. The manifest can hold a long prompt, which an
address could not.
"""

import base64
import io
import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from chalicelib.core import clock
from chalicelib.core.errors import Forbidden, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.media import bucket
from chalicelib.media.delivery import exports, making
from chalicelib.media.delivery.exports import Export, ExportSpec
from chalicelib.media.records import Media, MediaStatus

CONTENT_TYPE = "application/json"
_MANIFEST = "manifest.json"
_ANSWER = "answer.json"

Item = dict[str, Any]


class Picture(NamedTuple):
    media_id: str
    export: Export
    item: Item


class Manifest(NamedTuple):
    folder: str
    envelope: dict[str, Any]
    pictures: list[Picture]

    @property
    def answer_key(self) -> str:
        return self.folder + _ANSWER

    @property
    def media_ids(self) -> list[str]:
        return [picture.media_id for picture in self.pictures]


def file_url(media: Media, spec: ExportSpec) -> str:
    """One picture's address. It does not count as one of a user's exports."""
    return exports.address(media, exports.plan(media, spec))


def address(
    owner: Owner, envelope: dict[str, Any], pictures: Sequence[tuple[Media, ExportSpec, Item]]
) -> str:
    """Where `envelope` is, with each picture in `data` as its item and its `b64_json`.

    The address needs no credential, and lasts an hour. It takes at least one picture.
    """
    if any(media.owner.organization != owner.organization for media, _, _ in pictures):
        raise NotFound("media")
    planned = [Picture(media.id, exports.plan(media, spec), item) for media, spec, item in pictures]
    # The same answer has the same name, so that asking again adds nothing to the records.
    content = [envelope, [(export.key(id_), item) for id_, export, item in planned]]
    name = exports.sign(pictures[0][0], json.dumps(content))
    folder = bucket.answer_folder(name)
    for media, _, _ in pictures:
        making.note(media, folder)
    listed = [(id_, vars(export), item) for id_, export, item in planned]
    manifest = json.dumps({"envelope": envelope, "pictures": listed}).encode()
    making.store(
        [picture.media_id for picture in planned], folder + _MANIFEST, manifest, CONTENT_TYPE
    )
    return f"{settings().media_url}/{folder}0"


def read(name: str) -> Manifest:
    folder = bucket.answer_folder(name)
    data = bucket.read(folder + _MANIFEST)
    if data is None:
        raise NotFound("answer: its address is wrong or old, or one of its pictures was deleted")
    stored = json.loads(data)
    pictures = [Picture(id_, Export.of(**said), item) for id_, said, item in stored["pictures"]]
    return Manifest(folder, stored["envelope"], pictures)


def check(manifest: Manifest) -> dict[str, Media]:
    """Its media by id, if the answer may still be given."""
    if manifest.pictures[0].export.expires_at <= clock.now():
        raise Forbidden("This answer's address has expired.", code="answer_expired")
    found = {}
    for media_id in manifest.media_ids:
        media = Media.read(Media.key_of(media_id))
        if media is None or media.deleting or media.status != MediaStatus.READY:
            raise NotFound(f"media: {media_id} was deleted")
        found[media_id] = media
    return found


def make_files(manifest: Manifest, media: dict[str, Media], until: float) -> bool:
    """False if `until`, on the monotonic clock, passed while it was at work. What is made stays."""
    for media_id, export, _ in manifest.pictures:
        if not bucket.exists(export.key(media_id)):
            making.export(media[media_id], export)
            if time.monotonic() > until:
                return False
    return True


def assemble(manifest: Manifest) -> io.BytesIO:
    """From the files that `make_files` stored, so no picture's pixels are in memory beside it."""
    answer = io.BytesIO()
    answer.write(_opened(manifest.envelope, "data") + b"[")
    for index, (media_id, export, item) in enumerate(manifest.pictures):
        data = bucket.read(export.key(media_id))
        if data is None:
            # A lifecycle rule took it just now, and another try makes it again.
            raise FileNotFoundError(media_id)
        answer.write((b"," if index else b"") + _opened(item, "b64_json") + b'"')
        answer.write(base64.b64encode(data))
        answer.write(b'"}')
    answer.write(b"]}")
    return answer


def _opened(fields: dict[str, Any], last: str) -> bytes:
    """A JSON object, up to where the value of its last field begins."""
    others = {name: value for name, value in fields.items() if name != last}
    return json.dumps(others | {last: 0}).removesuffix("0}").encode()
