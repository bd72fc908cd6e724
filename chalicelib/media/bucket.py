"""The bucket: its key layout, and S3 calls with "not there" and "changed" as plain answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import IO, Any

from botocore.exceptions import ClientError
from botocore.response import StreamingBody

from chalicelib.core import aws
from chalicelib.core.errors import Busy, MultitakeError
from chalicelib.core.settings import settings
from chalicelib.core.writes import tries

UPLOADS = "uploads/"
COMPUTE = "compute/"
MASTERS = "masters/"
EXPORTS = "exports/"
ANSWERS = f"{EXPORTS}answers/"
# Of users' files, only `media/` is public. A file there has a new id and never changes.
IMMUTABLE = "public, max-age=31536000, immutable"

_MISSING = {"NoSuchKey", "404"}
_CHANGED = {"PreconditionFailed", "412"}


def upload_key(media_id: str) -> str:
    return f"{UPLOADS}{media_id}"


def original_key(media_id: str) -> str:
    return f"originals/{media_id}"


def master_key(media_id: str) -> str:
    return f"{MASTERS}{media_id}"


def input_key(media_id: str, extension: str) -> str:
    return f"inputs/{media_id}/image.{extension}"


def file_key(media_id: str, extension: str) -> str:
    return f"media/{media_id}/file.{extension}"


def thumbnail_key(media_id: str) -> str:
    return f"media/{media_id}/thumbnail.webp"


def rendition_key(media_id: str, name: str) -> str:
    return f"media/{media_id}/{name}"


def exports_folder(media_id: str) -> str:
    return f"{EXPORTS}{media_id}/"


def answer_folder(name: str) -> str:
    return f"{ANSWERS}{name}/"


def keys_of(*media_ids: str) -> list[str]:
    """Every key that these media ids can have."""
    return [
        key
        for media_id in media_ids
        for key in (
            file_key(media_id, "webp"),
            file_key(media_id, "mp4"),
            file_key(media_id, "mov"),
            file_key(media_id, "webm"),
            thumbnail_key(media_id),
            input_key(media_id, "png"),
            input_key(media_id, "jpg"),
            original_key(media_id),
            master_key(media_id),
            upload_key(media_id),
        )
    ]


def file_url(media_id: str, extension: str) -> str:
    return f"{settings().media_url}/{file_key(media_id, extension)}"


def thumbnail_url(media_id: str) -> str:
    return f"{settings().media_url}/{thumbnail_key(media_id)}"


@dataclass(frozen=True)
class Download:
    """An object whose size is known and whose bytes have not been read yet."""

    key: str
    size: int
    etag: str
    content_type: str
    metadata: Mapping[str, str]
    body: StreamingBody

    def __enter__(self) -> "Download":
        return self

    def __exit__(self, *_: object) -> None:
        self.body.close()


def get(key: str) -> Download | None:
    try:
        answer = aws.s3().get_object(Bucket=settings().bucket, Key=key)
    except ClientError as error:
        if _code(error) in _MISSING:
            return None
        raise
    return Download(
        key,
        answer["ContentLength"],
        answer["ETag"],
        answer.get("ContentType", ""),
        answer["Metadata"],
        answer["Body"],
    )


def read(key: str) -> bytes | None:
    download = get(key)
    if download is None:
        return None
    with download:
        return download.body.read()


def exists(key: str) -> bool:
    try:
        aws.s3().head_object(Bucket=settings().bucket, Key=key)
    except ClientError as error:
        if _code(error) in _MISSING:
            return False
        raise
    return True


def put(
    key: str, data: bytes | IO[bytes], content_type: str, metadata: Mapping[str, str] | None = None
) -> None:
    aws.s3().put_object(
        Bucket=settings().bucket,
        Key=key,
        Body=data,
        ContentType=content_type,
        CacheControl=IMMUTABLE,
        Metadata=metadata or {},
    )


def put_if_absent(key: str, data: bytes) -> bool:
    for _ in tries():
        try:
            aws.s3().put_object(Bucket=settings().bucket, Key=key, Body=data, IfNoneMatch="*")
        except ClientError as error:
            # Another write to the key was under way. The SDK does not try again.
            if _code(error) == "ConditionalRequestConflict":
                continue
            if _code(error) in _CHANGED:
                return False
            raise
        return True
    raise Busy


def copy(source: Download, key: str, content_type: str) -> bool:
    """Copy the very bytes of `source`. False if its key has been overwritten or deleted since."""
    try:
        aws.s3().copy_object(
            Bucket=settings().bucket,
            Key=key,
            CopySource={"Bucket": settings().bucket, "Key": source.key},
            CopySourceIfMatch=source.etag,
            MetadataDirective="REPLACE",
            ContentType=content_type,
            CacheControl=IMMUTABLE,
        )
    except ClientError as error:
        if _code(error) in _MISSING | _CHANGED:
            return False
        raise
    return True


def delete(keys: Iterable[str]) -> None:
    objects: list[Any] = [{"Key": key} for key in keys]
    if not objects:
        return
    answer = aws.s3().delete_objects(
        Bucket=settings().bucket, Delete={"Objects": objects, "Quiet": True}
    )
    if errors := answer.get("Errors"):
        raise MultitakeError(f"S3 did not delete {len(errors)} objects: {errors[0].get('Code')}")


def empty(folder: str) -> None:
    """Delete all that is under a prefix."""
    listing = aws.s3().get_paginator("list_objects_v2")
    for page in listing.paginate(Bucket=settings().bucket, Prefix=folder):
        delete(found["Key"] for found in page.get("Contents", []))


def signed_url(
    operation: str, key: str, seconds: int, headers: Mapping[str, str] | None = None
) -> str:
    """S3 answers a read with these `headers`, in place of the stored ones."""
    parameters = {"Bucket": settings().bucket, "Key": key}
    parameters |= {f"Response{k.replace('-', '')}": v for k, v in (headers or {}).items()}
    return aws.s3().generate_presigned_url(operation, parameters, ExpiresIn=seconds)


def signed_form(key: str, most_bytes: int, seconds: int) -> tuple[str, dict[str, str]]:
    form = aws.s3().generate_presigned_post(
        settings().bucket,
        key,
        Conditions=[["content-length-range", 0, most_bytes]],
        ExpiresIn=seconds,
    )
    return form["url"], form["fields"]


def _code(error: ClientError) -> str:
    return error.response["Error"]["Code"]
