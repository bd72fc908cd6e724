"""Starting a generation: one method for each task type.

With `dry_run=True`, each answers an `Estimate` and creates nothing.
"""

from collections.abc import Mapping
from typing import Any, Literal, Unpack, overload

from multitake.generated import requests
from multitake.generated.answers import Estimate, Generation
from multitake.transport import Transport
from multitake.wire import as_json

ROUTES = {
    "GENERATION": "",
    "EDITING": "/edit",
    "REFINE": "/refine",
    "VIDEO_GENERATION": "/video",
    "BACKGROUND_FIX": "/background-fix",
    "FACE_ENHANCER": "/face-enhance",
    "IMAGE_ADJUSTER": "/adjust",
    "DETAIL_ENHANCER": "/detail-enhance",
}


class TaskTypes:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    @overload
    def create(
        self,
        prompt: str | None = None,
        *,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.GenerationFields],
    ) -> Generation: ...
    @overload
    def create(
        self,
        prompt: str | None = None,
        *,
        dry_run: Literal[True],
        **fields: Unpack[requests.GenerationFields],
    ) -> Estimate: ...
    def create(
        self,
        prompt: str | None = None,
        *,
        dry_run: bool = False,
        **fields: Unpack[requests.GenerationFields],
    ) -> Generation | Estimate:
        """Make images from a prompt, a source image or catalog entries."""
        return self._start("GENERATION", dry_run, fields, prompt=prompt)

    @overload
    def edit(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.EditingFields],
    ) -> Generation: ...
    @overload
    def edit(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: Literal[True],
        **fields: Unpack[requests.EditingFields],
    ) -> Estimate: ...
    def edit(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: bool = False,
        **fields: Unpack[requests.EditingFields],
    ) -> Generation | Estimate:
        """Follow an instruction or place a product, inside the mask if there is one."""
        return self._start(
            "EDITING", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def refine(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.RefineFields],
    ) -> Generation: ...
    @overload
    def refine(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[True],
        **fields: Unpack[requests.RefineFields],
    ) -> Estimate: ...
    def refine(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: bool = False,
        **fields: Unpack[requests.RefineFields],
    ) -> Generation | Estimate:
        """Upscale by 2 or 4."""
        return self._start(
            "REFINE", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def video(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.VideoFields],
    ) -> Generation: ...
    @overload
    def video(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: Literal[True],
        **fields: Unpack[requests.VideoFields],
    ) -> Estimate: ...
    def video(
        self,
        source_media_id: str,
        prompt: str | None = None,
        *,
        dry_run: bool = False,
        **fields: Unpack[requests.VideoFields],
    ) -> Generation | Estimate:
        """Make a clip, which is an MP4, MOV, WebM or animated WebP."""
        return self._start(
            "VIDEO_GENERATION", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def background_fix(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.BackgroundFixFields],
    ) -> Generation: ...
    @overload
    def background_fix(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[True],
        **fields: Unpack[requests.BackgroundFixFields],
    ) -> Estimate: ...
    def background_fix(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: bool = False,
        **fields: Unpack[requests.BackgroundFixFields],
    ) -> Generation | Estimate:
        """Replace the backdrop with a CSS colour, `transparent`, or another image."""
        return self._start(
            "BACKGROUND_FIX", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def face_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.StrengthFields],
    ) -> Generation: ...
    @overload
    def face_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[True],
        **fields: Unpack[requests.StrengthFields],
    ) -> Estimate: ...
    def face_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: bool = False,
        **fields: Unpack[requests.StrengthFields],
    ) -> Generation | Estimate:
        """Retouch faces."""
        return self._start(
            "FACE_ENHANCER", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def adjust(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.AdjustFields],
    ) -> Generation: ...
    @overload
    def adjust(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[True],
        **fields: Unpack[requests.AdjustFields],
    ) -> Estimate: ...
    def adjust(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: bool = False,
        **fields: Unpack[requests.AdjustFields],
    ) -> Generation | Estimate:
        """`exposure` is in stops and the others run from -1 to 1; 0 changes nothing."""
        return self._start(
            "IMAGE_ADJUSTER", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    @overload
    def detail_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[False] = False,
        **fields: Unpack[requests.StrengthFields],
    ) -> Generation: ...
    @overload
    def detail_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: Literal[True],
        **fields: Unpack[requests.StrengthFields],
    ) -> Estimate: ...
    def detail_enhance(
        self,
        source_media_id: str,
        *,
        prompt: str | None = None,
        dry_run: bool = False,
        **fields: Unpack[requests.StrengthFields],
    ) -> Generation | Estimate:
        """Bring out fine detail."""
        return self._start(
            "DETAIL_ENHANCER", dry_run, fields, source_media_id=source_media_id, prompt=prompt
        )

    def _start(
        self, task_type: str, dry_run: bool, fields: Mapping[str, Any], **named: str | None
    ) -> Generation | Estimate:
        # A field that this client does not know is sent all the same, for the server to judge.
        body = as_json({**named, **fields, "dry_run": dry_run or None})
        key, extra_fields = body.pop("idempotency_key", None), body.pop("extra_fields", {})
        wait = body.pop("wait", None)
        body |= extra_fields
        answer = self._transport.start(f"/api/v1/generations{ROUTES[task_type]}", body, key, wait)
        return Estimate.from_wire(answer) if body.get("dry_run") else Generation.from_wire(answer)
