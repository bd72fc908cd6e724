"""The images that a job's nodes can name: those that are stored, and those still to come."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from chalicelib import generations
from chalicelib.catalog import entries
from chalicelib.core import ids
from chalicelib.core.errors import NotFound
from chalicelib.core.owner import Owner
from chalicelib.generations import Plan, Source, Strategy
from chalicelib.media import library
from chalicelib.media.records import Media, MediaStatus
from chalicelib.providers import table
from chalicelib.providers.models import DRAFT, TaskType
from chalicelib.workflows.graph import values

_UNKNOWN_SIZE = 0, 0
# A JSON string that could be the id of media or of a catalog entry.
_ID = re.compile(r'"([0-9a-f]{32}|[a-z]+_[0-9a-f]{28})"')


def ids_in(graph: dict[str, Any]) -> list[str]:
    """Wherever they stand in its nodes, since a constant can feed any input."""
    return sorted(set(_ID.findall(json.dumps(graph["nodes"]))))


@dataclass(frozen=True)
class Images:
    """As a running node finds them."""

    owner: Owner
    # The ids in a shared workflow. The user who runs it may use those that are an admin's.
    lent: Collection[str] = ()

    def media(self, media_id: str, name: str) -> Media:
        return self._find(media_id) or library.ready(self.owner, media_id, name)

    def source(self, media_id: str, name: str) -> Source:
        with generations.foreseeing(self._find):
            return generations.source_of(self.owner, media_id, name)

    def plan(self, strategy: Strategy[Any], request: Any) -> Plan:
        with generations.foreseeing(self._find), entries.lending(self.lent):
            return generations.plan(self.owner, strategy, request)

    def _find(self, media_id: str) -> Media | None:
        """Media that can be used here, and that the library would refuse to the owner."""
        if media_id in self.lent:
            with suppress(NotFound):
                media = library.find(self.owner.organization, media_id)
                if media.user is None and media.status == MediaStatus.READY:
                    return media
        return None


@dataclass(frozen=True)
class Foreseen(Images):
    """As they will be. Whatever is not certain of a coming image is taken to be right."""

    _coming: dict[str, Media] = field(default_factory=dict)

    def result_of(self, plan: Plan) -> dict[str, str]:
        """A value like the one that the plan will give, and of the same length."""
        model = plan.choices[0].model
        is_clip = plan.task_type == TaskType.VIDEO_GENERATION
        # Any other model may give another size than it was asked for.
        is_exact = model == DRAFT and not is_clip and all(plan.brief.size)
        # A model that the user has added may give an animated WebP, which passes for an image.
        is_mp4 = is_clip and model != DRAFT and model in table.load("")
        size = plan.brief.size if is_exact else _UNKNOWN_SIZE
        media = self._expect(ids.unguessable(), size, "video/mp4" if is_mp4 else "image/webp")
        return values.asset(media.id, media.extension, "video" if is_clip else "image")

    def _expect(self, media_id: str, size: tuple[int, int], content_type: str) -> Media:
        media = self._coming[media_id] = Media(
            id=media_id,
            content_type=content_type,
            extension=content_type.partition("/")[2],
            width=size[0],
            height=size[1],
        )
        return media

    def _find(self, media_id: str) -> Media | None:
        if media_id not in self._coming:
            with suppress(NotFound):
                # An upload may be READY by the time that its node runs.
                if library.find(self.owner, media_id).status == MediaStatus.PENDING:
                    self._expect(media_id, _UNKNOWN_SIZE, "image/webp")
        return self._coming.get(media_id) or super()._find(media_id)
