"""Media on the wire."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from chalicelib.core.schemas import (
    Answer,
    Body,
    ExpiresInDays,
    Failure,
    Maker,
    Time,
    examples,
    meanings,
)
from chalicelib.media import bucket, records
from chalicelib.media.records import MediaStatus

_ERROR = meanings(
    "Why the file was rejected. It is null unless the status is `REJECTED`. Its `code` is one "
    "of these:",
    {
        "empty_file": "The file has no bytes.",
        "not_an_image": "The file is damaged, or is not in a supported format. The message "
        "names camera RAW, PSD, JPEG XL, JPEG 2000 and video, and says what to export.",
        "truncated_image": "The file was cut short.",
        "file_too_large": "The file is larger than 50 MiB.",
        "too_many_pixels": "The image has more than 65 million pixels.",
        "side_too_long": "A side is longer than 16,383 pixels.",
        "too_many_frames": "The animation has more than 10,000 frames.",
        "too_many_parts": "The file has too many scans, chunks, segments or boxes.",
        "digest_mismatch": "The file does not have the `sha256` that the request declared.",
        "upload_expired": "No file arrived before the form expired.",
        "download_failed": "The URL gave no file. The message has the status or the fault.",
        "url_not_allowed": "The URL leads to a private address, or redirects to one that is not "
        "`https:` or has a password.",
        "internal_error": "The server kept failing on the file. Upload it again.",
    },
)

_UNTIL_THERE = "It is null until there is a picture, and may be for an older one."
Width = Annotated[int | None, Field(description=f"The width in pixels. {_UNTIL_THERE}")]
Height = Annotated[int | None, Field(description=f"The height in pixels. {_UNTIL_THERE}")]
Placeholder = Annotated[
    str | None,
    Field(
        description="A tiny copy to show while the picture loads, as a `data:` URL of at most 400 "
        f"characters. {_UNTIL_THERE}"
    ),
]
_Sha256 = Annotated[
    str | None,
    Field(
        pattern="^[0-9a-fA-F]{64}$",
        description="The file's SHA-256, in hexadecimal. It makes an `Idempotency-Key` cover the "
        "file, and any other file is rejected.",
    ),
]


def layout_of(metadata: Mapping[str, Any] | None) -> dict[str, Any]:
    """What a page needs before a result has loaded, from that result's metadata."""
    return {name: (metadata or {}).get(name) for name in ("width", "height", "placeholder")}


class UploadRequest(Body):
    """The file that you are about to upload."""

    model_config = examples({"filename": "sketch.png"})

    filename: str = Field(
        min_length=1,
        max_length=255,
        description="The file's name. The format is read from the bytes, and never from this.",
    )
    sha256: _Sha256 = None
    expires_in_days: ExpiresInDays = None


class ImportRequest(Body):
    """Where a picture is."""

    model_config = examples(
        {
            "url": "data:image/gif;base64,R0lGODlhAQABAIAAAP8AAAAAACwAAAAAAQABAAACAkQBADs=",
            "filename": "dot.gif",
        }
    )

    url: str = Field(
        description="A public `https:` URL of at most 8,192 characters, with no user name or "
        "password. Or a `data:` URL, in a body of at most 6,000,000 bytes."
    )
    filename: str | None = Field(
        default=None,
        min_length=1,
        max_length=255,
        description="The file's name. The default is the end of the URL's path if that has a "
        "picture's extension, and otherwise `image`.",
    )
    sha256: _Sha256 = None
    expires_in_days: ExpiresInDays = None


class Upload(Answer):
    """A form that takes one file, for an hour."""

    media_id: str = Field(description="The id of the media that the file will become.")
    url: str = Field(description="Where to POST the form. It needs no credential.")
    fields: dict[str, str] = Field(
        description="The form's fields. Send each one unchanged, before the file."
    )
    received_sha256: str | None = Field(
        default=None,
        description="When a repeated request finds the media `READY`, the SHA-256 of the file "
        "that it was made from. There is then nothing to send. Otherwise it is null.",
    )


class ExportRequest(Body):
    """The file to make. A side that is left out follows the picture's shape."""

    model_config = examples(
        {"width": 2000, "height": 2000, "filename": "JKT-0017.jpg"},
        {"width": 1200, "height": 630, "fit": "cover", "format": "png"},
    )

    width: int | None = Field(default=None, ge=1, le=16_383, description="The width in pixels.")
    height: int | None = Field(
        default=None,
        ge=1,
        le=16_383,
        description="The height in pixels. With neither side, the picture keeps its size.",
    )
    fit: Literal["contain", "cover"] = Field(
        default="contain",
        description="Where the shapes differ, `contain` keeps the whole picture and pads it, and "
        "`cover` crops it around its centre.",
    )
    background: str | None = Field(
        default=None,
        max_length=100,
        description="The padding, and what shows through a transparent picture: `transparent`, or "
        "a CSS colour as a name, `#hex`, `rgb()` or `hsl()`. A JPEG's must be opaque. The default "
        "is white.",
    )
    format: Literal["jpg", "png", "webp"] = Field(default="jpg", description="The file's format.")
    filename: str | None = Field(
        default=None,
        min_length=1,
        max_length=255,
        description="The name to download it under. It gets the format's extension, and `_` for "
        "any slash or control character. The default is the media's id and the size.",
    )


class Export(Answer):
    """Where to download an export."""

    url: str = Field(
        description="The file's address. It needs no credential, and can redirect. The file comes "
        "as an attachment, so a plain link downloads it from any origin."
    )
    expires_at: Time = Field(description="When the address stops working.")


class Original(Answer):
    """Where to download the bytes that a user or a model gave."""

    url: str = Field(description="The file's address. It needs no credential.")
    content_type: str = Field(description="The file's type, such as `image/png`.")
    bytes: int = Field(description="The file's size in bytes.")
    expires_at: Time = Field(description="When the address may stop working.")


class Media(Answer):
    """An uploaded image, or an image or a clip that a generation made."""

    id: str = Field(description="The id by which other requests name this media.")
    user_id: Maker
    filename: str | None = Field(
        description="The name that an upload came with. It is null for a generation's result."
    )
    created_at: Time = Field(description="When the upload was started, or the result was stored.")
    expires_at: Time | None = Field(
        description="When an upload with `expires_in_days` goes, unless something refers to it. It "
        "is null for any other upload, and for a result, which goes with its generation."
    )
    status: MediaStatus = Field(
        description="An upload is `PENDING` until its file has arrived and been checked. It is "
        "then `READY` to use, or `REJECTED` with an `error`."
    )
    url: str | None = Field(
        description="The address of the stored file. It needs no credential and does not expire, "
        "but cannot be guessed. It is null unless the status is `READY`."
    )
    thumbnail_url: str | None = Field(
        description="The address of a WebP of at most 384 pixels a side. It is null unless the "
        "status is `READY`."
    )
    content_type: str | None = Field(
        description="The stored file's type: `image/webp`, or for a provider's clip `video/mp4`, "
        "`video/quicktime` or `video/webm`. It is null unless the status is `READY`."
    )
    width: int | None = Field(
        description="The width in pixels. It is null unless the status is `READY`."
    )
    height: int | None = Field(
        description="The height in pixels. It is null unless the status is `READY`."
    )
    placeholder: Placeholder
    is_clip: bool = Field(
        description="Whether it is a video or an animation, which has no renditions or exports."
    )
    bytes: int | None = Field(
        description="The stored file's size in bytes. It is null unless the status is `READY`."
    )
    error: Failure | None = Field(description=_ERROR)

    @classmethod
    def of(cls, media: records.Media) -> "Media":
        ready = media.status == MediaStatus.READY
        return cls(
            id=media.id,
            user_id=media.user,
            filename=media.filename,
            created_at=media.created_at,
            expires_at=media.expires_at,
            status=MediaStatus(media.status),
            url=bucket.file_url(media.id, media.extension) if ready else None,
            thumbnail_url=bucket.thumbnail_url(media.id) if ready else None,
            content_type=media.content_type,
            width=media.width,
            height=media.height,
            placeholder=media.placeholder,
            is_clip=ready and (bool(media.is_clip) or media.extension != "webp"),
            bytes=media.size,
            error=media.error,
        )
