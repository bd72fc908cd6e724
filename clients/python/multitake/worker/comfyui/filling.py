"""Putting one task into a copy of a workflow."""

import math
import struct
import uuid
from collections.abc import Callable
from typing import Any

from multitake.worker.backend import SKETCH, TaskError, Work
from multitake.worker.comfyui.alpha import has_alpha, put_on_white
from multitake.worker.comfyui.graph import Graph, Place
from multitake.worker.comfyui.marks import PARAMS, PICTURES, TEXTS
from multitake.worker.comfyui.prompts import as_plain_text, is_encoded, preamble
from multitake.worker.comfyui.reading import FRAME_RATES, LENGTHS, VIDEO, Reading, mask_users

# These ask for a size. The others keep their source's shape, at the size that the workflow likes.
_SIZED = ("GENERATION", SKETCH, "REFINE")
_NOT_PARAMS = ("prompt", "seed", "width", "height", "mask", *PICTURES)
_MODEL_FILES = ("ckpt_name", "unet_name")
# Models round a picture's sides by up to this share.
_ROUNDING = 0.04


class Unfit(TaskError):
    """This workflow cannot take the task. Another worker's, or a fallback model, may."""

    def __init__(self, message: str) -> None:
        super().__init__(message, retryable=True)


class Filling:
    """`upload` sends a picture to ComfyUI, and answers with the name by which to load it."""

    def __init__(self, reading: Reading, work: Work, upload: Callable[[bytes], str]) -> None:
        self._reading, self._work, self._task = reading, work, work.task
        self._upload = upload
        self.graph = reading.graph.leading_to(reading.output)
        self.warnings: list[str] = []
        self.metadata: dict[str, Any] = {"workflow": reading.name}
        # The nodes that the task's own settings went to.
        self.adjusted: set[str] = set()
        self._transparent: dict[Place, str] = {}
        self._settings()
        self._seed()
        self._mask()
        self._pictures()
        self._size()
        self._one_picture()
        self.output = self._save()
        self.graph = self.graph.leading_to(self.output)
        self._flatten()
        for place in self.graph.named((*_MODEL_FILES, *PARAMS), "COMBO", "INT", "FLOAT"):
            name = "checkpoint" if place.input in _MODEL_FILES else place.input
            self.metadata.setdefault(name, self.graph.constant(place))

    def compare_size(self, result: bytes) -> None:
        """Warns of a picture that does not have the size, or the shape, that was asked for."""
        width, height = self._task.width, self._task.height
        if not (width and height and result.startswith(b"\x89PNG") and len(result) >= 24):
            return
        made = struct.unpack(">II", result[16:24])
        ratios = [made[0] / width, made[1] / height]
        if self._reading.task_type not in _SIZED:
            ratios = [ratios[0] / ratios[1]]
        if any(abs(ratio - 1) > _ROUNDING for ratio in ratios):
            self.warnings.append(
                f"The workflow made {made[0]}x{made[1]} pixels for a task of {width}x{height}."
            )

    def _at(self, name: str) -> list[Place]:
        return [place for place in self._reading.at(name) if place.node in self.graph.nodes]

    def _unused(self, what: str) -> None:
        self.warnings.append(f"The workflow has no place for {what}, so it was not used.")

    def _settings(self) -> None:
        given = {**self._task.params, **self._task.options}
        given = {name: value for name, value in given.items() if value is not None}
        weights = given.pop("prompt_weights", False)
        if not isinstance(weights, bool):
            raise TaskError("prompt_weights must be true or false.")
        if self._reading.task_type == "REFINE" and not self._at("scale"):
            given.pop("scale", None)  # The size says it.
        self._text("prompt", self._task.prompt or "", weights)
        for name, value in given.items():
            if name in _NOT_PARAMS or not self._at(name):
                self._unused(f"the setting {name[:60]!r}")
            elif name in TEXTS:
                self._text(name, value, weights)
            else:
                for place in self._at(name):
                    self.graph.set(place, self._checked(name, value, place))
                    self.adjusted.add(place.node)
        scales = {self.graph.constant(place) for place in self.graph.named(["cfg"], "FLOAT")}
        if given.get("negative_prompt") and self._at("negative_prompt") and scales == {1}:
            self.warnings.append("The negative prompt has no effect, because cfg is 1.")

    def _text(self, name: str, text: object, weights: bool) -> None:
        if not isinstance(text, str):
            raise TaskError(f"{name} must be text.")
        if text.strip() and not self._at(name):
            self._unused(f"the {name}")
        for place in self._at(name):
            plain = as_plain_text(text, weights=weights) if is_encoded(self.graph, place) else text
            self.graph.set(place, preamble(self.graph.constant(place)) + plain)

    def _checked(self, name: str, value: Any, place: Place) -> Any:
        spec = self.graph.spec(place)
        if spec.kind in ("COMBO", "BOOLEAN"):
            choices = spec.choices if spec.kind == "COMBO" else [True, False]
            if value not in choices:
                raise TaskError(f"{name} must be one of {', '.join(map(str, choices))}.")
            return value
        is_number = type(value) in (int, float)
        if name == "duration_seconds" and is_number and spec.kind == "INT":
            return self._frames(value, place)
        low, high = spec.options.get("min", -math.inf), spec.options.get("max", math.inf)
        if not is_number or not low <= value <= high or (spec.kind == "INT" and value % 1):
            kind = "a whole number" if spec.kind == "INT" else "a number"
            raise TaskError(f"{name} must be {kind} from {low} to {high}.")
        return int(value) if spec.kind == "INT" else value

    def _frames(self, seconds: float, place: Place) -> Any:
        # The rate that counts is the one at which the clip is saved.
        rates = [
            self.graph.constant(rate)
            for node in self.graph.upstream(self._reading.output)
            for rate in self.graph.places(node, "INT", "FLOAT")
            if rate.input in FRAME_RATES
        ]
        if not rates or not rates[0]:
            self.warnings.append("The workflow has no fixed frame rate, so it kept its own length.")
            return self.graph.value(place)
        return self.graph.spec(place).nearest(seconds * rates[0])

    def _seed(self) -> None:
        ranges = [self.graph.spec(place).options for place in self._at("seed")]
        low = int(max([0, *(each.get("min", 0) for each in ranges)]))
        high = int(min([2**64, *(each.get("max", 2**64) for each in ranges)]))
        seed = self._task.seed
        if not low <= seed <= high:
            seed = self.metadata["model_seed"] = low + seed % (high - low + 1)
        for place in self._at("seed"):
            self.graph.set(place, seed)
        if not ranges:
            self.metadata["seed_ignored"] = True

    def _mask(self) -> None:
        mask, places = self._work.image("mask"), self._at("mask")
        if mask is None:
            if places:
                raise Unfit("The workflow for edits repaints a masked area. Send a mask.")
            return
        if not places:
            self.warnings.append("The workflow takes no mask, so the model did not see the area.")
            return
        name = self._upload(mask)
        # The red channel is taken as it is, whereas alpha would be inverted.
        ours = self.graph.add("mask", "LoadImageMask", image=name, channel="red")
        for place in places:
            users = mask_users(self.graph, place.node)
            if place.input:
                for user in self.graph.users(place.node, 0):
                    if self.graph.class_of(user.node) == "ImageToMask":
                        users += self.graph.users(user.node)
                self.graph.set(place, name)
            for user in users:
                self.graph.set(user, [ours, 0])

    def _pictures(self) -> None:
        left = [(role, data) for role, data in self._work.images if role != "mask"]
        needed = {*self.graph.samplers(), *(place.node for place in self._at("prompt"))}
        empty = []
        for name in PICTURES:
            for place in self._at(name):
                image = next((each for each in left if name in (each[0], "reference")), None)
                # Several nodes can be marked for one image.
                data = image[1] if image else self._work.image(name)
                if data is None:
                    empty.append((name, place))
                    continue
                self.graph.set(place, self._upload(data))
                needed.add(place.node)
                if has_alpha(data):
                    self._transparent[place] = image[0] if image else name
                if image:
                    left.remove(image)
        for name, place in empty:
            if place.node in self.graph.nodes:
                self._do_without(name, place, needed)
        for role in dict.fromkeys(role for role, _ in left):
            self._unused(f"the {role} image")

    def _flatten(self) -> None:
        for loader, role in self._transparent.items():
            if put_on_white(self.graph, loader):
                self.warnings.append(
                    f"The workflow takes no transparency, so the {role} image was put on white."
                )

    def _do_without(self, name: str, loader: Place, needed: set[str]) -> None:
        """Disconnects the loader and what depends on it, unless that loses a `needed` node."""
        graph, output = self.graph.leading_to(self._reading.output), self._reading.output
        gone = [loader.node]
        for node in gone:
            for user in graph.users(node):
                del graph.inputs(user.node)[user.input]
                if graph.spec(user).required and user.node not in gone:
                    gone.append(user.node)
        if name != "source" and output not in gone and needed <= set(graph.upstream(output)):
            self.graph = graph.leading_to(output)
        elif name == "reference":
            self.warnings.append(
                f"The task has no image for {graph.label(loader.node)}, which kept its own."
            )
        else:
            raise Unfit(f"The workflow needs a {name} image, for {graph.label(loader.node)}.")

    def _size(self) -> None:
        width, height, shares = self._task.width, self._task.height, self._reading.shares
        if not (width and height):
            return
        scale, own = 1.0, self._own_side()
        if self._reading.task_type not in _SIZED and own:
            scale = own / math.sqrt(width * height)
        for name, side in (("width", width), ("height", height)):
            for place in self._at(name):
                wanted = side * scale * shares.get(place.node, 1)
                self.graph.set(place, self.graph.spec(place).nearest(wanted))
        if self._reading.task_type == SKETCH and not self._at("width"):
            # The result takes its size from the source. A side of 0 keeps the shape.
            sides = (width, 0) if width >= height else (0, height)
            for place in self._at("source"):
                users = self.graph.users(place.node, 0)
                scaled = _scaled(self.graph, f"source-{place.node}", [place.node, 0], *sides)
                for user in users:
                    self.graph.set(user, scaled)

    def _own_side(self) -> float | None:
        """The side of a square with as many pixels as the workflow makes by itself."""
        for width, height in zip(self._at("width"), self._at("height"), strict=False):
            sides = [self._reading.graph.constant(place) for place in (width, height)]
            if all(isinstance(side, int) and side > 0 for side in sides):
                return math.sqrt(math.prod(sides)) / self._reading.shares.get(width.node, 1)
        return None

    def _one_picture(self) -> None:
        for place in self.graph.named(["batch_size", "amount"], "INT"):
            repeats = self.graph.class_of(place.node) == "RepeatLatentBatch"
            starts = place.input == "batch_size" and self.graph.gives(place.node, "LATENT", "IMAGE")
            # In a clip, a batch is frames, unless the node has a length as well.
            frames = self._reading.task_type == VIDEO and not (
                self.graph.inputs(place.node).keys() & LENGTHS
            )
            if (repeats or starts) and not frames:
                self.graph.set(place, 1)

    def _save(self) -> str:
        graph, output = self.graph, self._reading.output
        # A name that was never used makes ComfyUI write a file, even when all else is cached.
        prefix = f"multitake/{uuid.uuid4().hex}"
        if self._reading.task_type == VIDEO:
            graph.set(Place(output, "filename_prefix"), prefix)
            return output
        if graph.info(output).get("output_node") and graph.places(output, "IMAGE"):
            picture = graph.value(graph.places(output, "IMAGE")[0])
        else:
            picture = [output, graph.info(output)["output"].index("IMAGE")]
        if self._reading.task_type == "REFINE" and self._task.width and self._task.height:
            # An upscaling model has one factor, whichever was asked for.
            picture = _scaled(graph, "result", picture, self._task.width, self._task.height)
        return graph.add("output", "SaveImage", images=picture, filename_prefix=prefix)


def _scaled(graph: Graph, name: str, image: list[Any], width: int, height: int) -> list[Any]:
    settings = {"upscale_method": "lanczos", "crop": "disabled"}
    return [graph.add(name, "ImageScale", image=image, width=width, height=height, **settings), 0]
