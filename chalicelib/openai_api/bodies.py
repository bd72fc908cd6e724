"""Reading a request's body, as JSON or as a form, and refusing what cannot be honoured."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from email.parser import BytesParser
from typing import Any, NamedTuple, TypeVar

from pydantic import RootModel, ValidationError

from chalicelib.core.errors import BadRequest
from chalicelib.core.routing import MAX_BODY_BYTES, RawRequest, parse_body, refusal_of
from chalicelib.openai_api.schemas import MAX_IMAGES, OpenAIEditRequest, OpenAIImageRequest

# Lambda lets no larger request through.
MAX_EDIT_BYTES = 6 * 1024 * 1024
MAX_PARTS = 100
# Each of these would change the picture.
_NOT_HONOURED = ("markup", "svg", "previous_request_id", "encrypted_edit_state")

_Request = TypeVar("_Request", bound=OpenAIImageRequest)
_Object = RootModel[dict[str, Any]]


class Input(NamedTuple):
    field: str
    # A file, or its address.
    content: bytes | str
    filename: str = ""


@dataclass(frozen=True)
class Sent:
    options: OpenAIImageRequest
    inputs: Sequence[Input] = ()

    @property
    def content(self) -> str:
        """The same for every try of a request, whatever its form's boundary."""
        inputs = [
            (field, content if isinstance(content, str) else hashlib.sha256(content).hexdigest())
            for field, content, _ in self.inputs
        ]
        return json.dumps([self.options.model_dump(), inputs], sort_keys=True)


def of_generation(raw: RawRequest) -> Sent:
    fields = parse_body(_Object, raw.body, MAX_BODY_BYTES).root
    for name in ("image", "images", "mask"):
        if fields.get(name):
            raise _unsupported(name, "belongs to POST /v1/images/edits")
    return Sent(_options(fields))


def of_edit(raw: RawRequest) -> Sent:
    content_type = raw.headers.get("content-type", "")
    if content_type.lower().startswith("multipart/"):
        return _of_form(content_type, raw.body)
    fields = parse_body(_Object, raw.body, MAX_EDIT_BYTES).root
    images = fields.get("images")
    for image in [*(images if isinstance(images, list) else ()), fields.get("mask")]:
        if isinstance(image, dict) and image.get("file_id"):
            raise _unsupported("file_id", "this server has no Files API, so send image_url")
    edit = _validated(OpenAIEditRequest, fields)
    inputs = [Input(f"images.{i}", image.image_url) for i, image in enumerate(edit.images)]
    masks = [Input("mask", edit.mask.image_url)] if edit.mask else []
    return Sent(_options(fields), [*inputs, *masks])


def size_of(options: OpenAIImageRequest) -> tuple[int, int] | None:
    if options.size == "auto":
        return None
    found = re.fullmatch("([0-9]+)x([0-9]+)", options.size)
    if not found or not all(16 <= int(side) <= 4096 for side in found.groups()):
        raise BadRequest.field("size", "must be auto, or WIDTHxHEIGHT with sides of 16 to 4096")
    return int(found[1]), int(found[2])


def _of_form(content_type: str, body: bytes) -> Sent:
    fields: dict[str, Any] = {}
    images: list[Input] = []
    masks: list[Input] = []
    for name, data, filename in _parts(content_type, body):
        if re.fullmatch(r"image(\[[0-9]*\])?", name):
            images.append(Input(f"image.{len(images)}" if images else "image", data, filename))
        elif name == "mask":
            masks += [Input(name, data, filename)] if data or filename else []
        elif name in OpenAIImageRequest.model_fields:
            try:
                fields[name] = data.decode()
            except UnicodeDecodeError:
                raise BadRequest.field(name, "is not UTF-8 text") from None
        else:
            fields[name] = data.decode(errors="replace")
    if not 1 <= len(images) <= MAX_IMAGES:
        raise BadRequest.field("image", f"send 1 to {MAX_IMAGES} files, as image or image[]")
    if len(masks) > 1:
        raise BadRequest.field("mask", "send only one")
    for image in (*images, *masks):
        if not image.content:
            raise BadRequest.field(image.field, "is an empty file")
    # Some clients write a field that has no value as JavaScript prints it.
    unset = [name for name, v in fields.items() if name != "prompt" and v in ("null", "undefined")]
    return Sent(_options(fields | dict.fromkeys(unset)), [*images, *masks])


def _parts(content_type: str, body: bytes) -> list[tuple[str, bytes, str]]:
    """Each part's name, content and file name."""
    head = f"Content-Type: {content_type}\r\n\r\n".encode(errors="replace")
    broken = BadRequest("The body is not a whole multipart form with the boundary that it names.")
    try:
        boundary = BytesParser().parsebytes(head).get_boundary() or ""
        if boundary and body.count(f"\n--{boundary}".encode(errors="replace")) > MAX_PARTS:
            raise BadRequest(f"A form can have at most {MAX_PARTS} parts.")
        form = BytesParser().parsebytes(head + body)
    except (RecursionError, ValueError):
        raise broken from None
    if form.defects or not form.is_multipart():
        raise broken
    parts = []
    for part in list(form.walk())[1:]:
        name, data = (
            part.get_param("name", "", "content-disposition"),
            part.get_payload(decode=True),
        )
        if not isinstance(data, bytes):
            raise broken
        parts.append((str(name), data, part.get_filename("")))
    return parts


def _options(fields: Mapping[str, Any]) -> OpenAIImageRequest:
    options = _validated(OpenAIImageRequest, fields)
    for name in _NOT_HONOURED:
        if fields.get(name):
            raise _unsupported(name, "is not supported by this server")
    if fields.get("frame_count") not in (None, "", 1, "1"):
        raise _unsupported("frame_count", "this route makes only still pictures")
    if options.stream:
        raise _unsupported("stream", "this server does not stream, so leave it out")
    if options.background == "transparent" and options.output_format == "jpeg":
        raise BadRequest.field("background", "transparent needs the output_format png or webp")
    size_of(options)
    return options


def _validated(model: type[_Request], fields: Mapping[str, Any]) -> _Request:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal_of(error) from None


def _unsupported(name: str, message: str) -> BadRequest:
    return BadRequest.field(name, message, code="unsupported_parameter")
