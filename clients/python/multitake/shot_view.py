"""A shot grouped by batch, and the rules that keep such a view from going backwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from multitake.events import Event
from multitake.generated.answers import Prediction, Shot, ShotImage

# As on the server: the newest images, and always the selected one.
SHOWN_IMAGES = 24


@dataclass(frozen=True)
class ShotBatch:
    """The takes of one request, in batch order. `id` is their generation's.

    It is `done` once every take has ended and the first success has taken the selection.
    """

    id: str
    images: Sequence[ShotImage]
    done: bool


@dataclass(frozen=True)
class ShotView:
    """`batches` is oldest first. `progress` is 0 to 1 by image id, for running takes."""

    shot: Shot
    selected: ShotImage | None
    batches: Sequence[ShotBatch]
    progress: Mapping[str, float]


def shot_id_of(event: Event) -> str | None:
    """The shot that an event of a project is about."""
    payload = event.payload or {}
    shot_id: str | None = payload.get("shotId") or payload.get("shot", {}).get("id")
    return shot_id


class ShotState:
    def __init__(self, shot: Shot) -> None:
        self._shot = shot
        self._batches = _grouped(shot)
        self._progress: dict[str, float] = {}
        self._slots: dict[str, Prediction] = {}
        # By batch, the last selection version at which it had no success. The server selects
        # a first success in a second write, so until the version passes this one it is due.
        self._before_success: dict[str, int] = {}
        self._note_batches_without_success()

    @property
    def shot(self) -> Shot:
        return self._shot

    @property
    def view(self) -> ShotView:
        batches = [
            ShotBatch(key, images, all(i.has_ended for i in images) and not self._is_due(key))
            for key, images in self._batches.items()
        ]
        return ShotView(self._shot, self._shot.selected_image, batches, dict(self._progress))

    @property
    def awaits_selection(self) -> bool:
        return any(map(self._is_due, self._batches))

    def take_shot(self, arrived: Shot) -> None:
        known, newest = self._shot, _newest(self._shot, arrived)
        self._shot = known if newest == known else newest
        earlier, self._batches = self._batches, _grouped(self._shot)
        for key in self._batches.keys() - earlier.keys():
            self._before_success[key] = known.selection_version
        self._note_batches_without_success()
        # Progress belongs to one try at a take, and a new version ends that try.
        same = {(i.id, i.version) for i in known.images}
        kept = {i.id for i in self._shot.images if (i.id, i.version) in same}
        self._progress = {key: value for key, value in self._progress.items() if key in kept}

    def take_event(self, event: Event) -> bool:
        """Take a project's event about this shot. False means that only a read can explain it."""
        payload = event.payload or {}
        if "shot" in payload:
            self.take_shot(Shot.from_wire(payload["shot"]))
            return True
        match event.name:
            case "SHOT_IMAGE_BATCH_SLOT_UPDATED":
                images = [ShotImage.from_wire(image) for image in payload["images"]]
                knew_all = self._take_images(images)
                selected = next((image.id for image in images if image.is_selected), None)
                return self._select(selected, payload["selectionVersion"]) and knew_all
            case "SHOT_IMAGE_RETRIED":
                return self._take_images([ShotImage.from_wire(payload["image"])])
            case "SHOT_SELECTION_UPDATED":
                return self._select(payload["imageId"], payload["selectionVersion"])
        return True

    def _take_images(self, images: Sequence[ShotImage]) -> bool:
        """Update those that the shot shows. False if any is newer than all of them."""
        arrived = {image.id: image for image in images}
        copies = [
            arrived.get(known.id, known).raw | {"isSelected": known.is_selected}
            for known in self._shot.images
        ]
        self.take_shot(Shot.from_wire(self._shot.raw | {"images": copies}))
        # Ids sort by age.
        return max(arrived, default="") <= max((i.id for i in self._shot.images), default="")

    def _select(self, image_id: str | None, version: int) -> bool:
        """The selection moves only to an image that can be displayed."""
        if version <= self._shot.selection_version:
            return True
        if not any(image.id == image_id and image.image_url for image in self._shot.images):
            return False
        images = [image.raw | {"isSelected": image.id == image_id} for image in self._shot.images]
        changes = {"images": images, "selectionVersion": version}
        self.take_shot(Shot.from_wire(self._shot.raw | changes))
        return True

    def take_slot(self, slot: Prediction) -> None:
        known = self._slots.setdefault(slot.id, slot)
        if slot.version > known.version:
            self._slots[slot.id] = slot
            image = self._running(slot.generation_id, slot.batch_index)
            if image and slot.task_id != known.task_id:
                self._progress.pop(image.id, None)

    def take_progress(self, generation_id: str, batch_index: int, fraction: float) -> None:
        image = self._running(generation_id, batch_index)
        if image and fraction > self._progress.get(image.id, 0):
            self._progress[image.id] = fraction

    def _running(self, generation_id: str, batch_index: int) -> ShotImage | None:
        images = self._batches.get(generation_id, ())
        return next((i for i in images if _index(i) == batch_index and not i.has_ended), None)

    def _note_batches_without_success(self) -> None:
        for key, images in self._batches.items():
            # The shot holds only its newest images, so a success may be out of sight.
            is_whole = len(images) == (images[0].image_params.batch_size or 1)
            if is_whole and not any(image.image_url for image in images):
                self._before_success[key] = self._shot.selection_version

    def _is_due(self, key: str) -> bool:
        if not any(image.image_url for image in self._batches[key]):
            return False
        unmoved = self._shot.selection_version <= self._before_success.get(key, -1)
        return unmoved or self._shot.selected_image is None


def _index(image: ShotImage) -> int:
    return image.image_params.batch_index or 0


def _grouped(shot: Shot) -> dict[str, list[ShotImage]]:
    batches: dict[str, list[ShotImage]] = {}
    for image in shot.images:
        batches.setdefault(image.generation_id or image.id, []).append(image)
    return {key: sorted(images, key=_index) for key, images in batches.items()}


def _newest(known: Shot, arrived: Shot) -> Shot:
    """The shot's own fields, its selection and each image, each from the copy that is newer."""
    fields = arrived if arrived.version >= known.version else known
    selecting = arrived if arrived.selection_version >= known.selection_version else known
    listing = arrived if arrived.image_count >= known.image_count else known
    copies = sorted([*known.images, *arrived.images], key=lambda image: image.version)
    newest = {image.id: image for image in copies}
    selected = selecting.selected_image.id if selecting.selected_image else None
    ids = [image.id for image in listing.images][-SHOWN_IMAGES:]
    if selected and selected not in ids:
        ids.insert(0, selected)
    return Shot.from_wire(
        fields.raw
        | {
            "images": [newest[key].raw | {"isSelected": key == selected} for key in ids],
            "imageCount": listing.image_count,
            "selectionVersion": selecting.selection_version,
        }
    )
