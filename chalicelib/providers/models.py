"""An entry of the model table. docs/reference/models.md describes each field."""

from collections.abc import Collection
from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from chalicelib.providers.supported import PROVIDERS

DRAFT = "local/draft"
EXTERNAL = "external/"
POOL_PATTERN = r"^[^\x00-\x1f\x7f]{1,100}$"
MAX_FALLBACKS = 4


class TaskType(StrEnum):
    """The types that the code here refers to. Any other name works in a strategy and the table."""

    GENERATION = "GENERATION"
    EDITING = "EDITING"
    REFINE = "REFINE"
    VIDEO_GENERATION = "VIDEO_GENERATION"
    BACKGROUND_FIX = "BACKGROUND_FIX"
    FACE_ENHANCER = "FACE_ENHANCER"
    IMAGE_ADJUSTER = "IMAGE_ADJUSTER"
    DETAIL_ENHANCER = "DETAIL_ENHANCER"


Role = Literal["source", "mask", "subject", "product", "style", "background"]
# The role of each of a product's photos after its first. Only a list of images takes them.
PRODUCT_VIEW = "product_view"
# The option by which a task asks its model to draw on transparency.
TRANSPARENT = "transparent"
Ratio = Annotated[str, Field(pattern=r"^[1-9][0-9]?:[1-9][0-9]?$")]
Dollars = Annotated[float, Field(ge=0, le=1000)]
PriceUnit = Literal["image", "megapixel", "second"]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class SizeRule(_Entry):
    """How a model takes the size of its result."""

    form: Literal["object", "text", "sides", "ratio"] = Field(
        description="`object` sends `{width, height}` as `field`, `text` sends `WxH` there, "
        "`ratio` sends the nearest of `ratios` there, and `sides` sends `width` and `height`."
    )
    field: str = Field(default="", description="The name of the model's input.")
    ratios: tuple[Ratio, ...] = Field(default=(), description="The shapes that it takes, as `W:H`.")
    multiple: int = Field(default=1, ge=1, description="Each side is a multiple of this.")
    max_side: int = Field(default=4096, ge=16, description="The longest side that it makes.")
    min_pixels: int = Field(default=1, ge=1, description="The fewest pixels that it makes.")
    max_pixels: int = Field(
        default=4096 * 4096, ge=256, description="The most pixels that it makes."
    )
    max_ratio: float = Field(
        default=256, ge=1, description="The most for the long side over the short one."
    )
    tier_field: str = Field(default="", description="The input that takes a resolution by name.")
    tiers: dict[str, Annotated[int, Field(ge=16)]] = Field(
        default_factory=dict, description="Each resolution's name, and the side of its square."
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.form != "sides" and not self.field:
            raise ValueError(f"the form {self.form!r} needs a field")
        if self.form == "ratio" and not self.ratios:
            raise ValueError("the form 'ratio' needs ratios")
        if bool(self.tier_field) != bool(self.tiers):
            raise ValueError("tier_field and tiers go together")
        return self


class OptionRule(_Entry):
    """How a model takes one of a request's numbers."""

    field: str = Field(description="The name of the model's input.")
    choices: tuple[int | float, ...] = Field(
        default=(), description="The nearest of these is sent."
    )
    invert: bool = Field(
        default=False, description="Whether to send one minus the value, as fidelity for strength."
    )
    suffix: str | None = Field(
        default=None, description="With this, the number is sent as text, and this follows it."
    )
    sends: tuple[int | float, ...] = Field(
        default=(),
        description="What is sent in place of each choice, for a model that counts in another "
        "unit.",
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.sends and len(self.sends) != len(self.choices):
            raise ValueError("sends needs one value for each of the choices")
        return self


class PriceRule(_Entry):
    """The prices that replace the usual one when the input `field` has one of these values."""

    field: str = Field(description="The name of the model's input.")
    prices: dict[str, Dollars] = Field(description="The US dollars for each value of that input.")


class Model(_Entry):
    id: str = Field(pattern=rf"^(local|{'|'.join(PROVIDERS)})(/\w[\w.:-]*)+$", max_length=200)
    tasks: tuple[str, ...] = Field(min_length=1)
    price: Dollars | None = None
    price_unit: PriceUnit = "image"
    # For each megapixel after the output's first, those of the inputs included.
    price_extra_megapixel: Dollars | None = None
    price_by: PriceRule | None = None
    # The regions that can call it, if its provider has regions. Empty means any.
    regions: tuple[str, ...] = ()
    timeout_seconds: float = Field(default=240, gt=0, le=6 * 3600)
    # Whether it may be a task type's default. Of those that fit, the first in the table is.
    default: bool = True
    # The models that take over, in order, unless a request names its own.
    fallback: Annotated[tuple[str, ...], BeforeValidator(_listed)] = Field(
        default=(), max_length=MAX_FALLBACKS
    )

    prompt: str | None = None
    seed: str | None = None
    # The seeds that it takes as they are. The default is what every model is likely to take.
    min_seed: int = Field(default=0, ge=0)
    max_seed: int = Field(default=2**31 - 1, ge=255)
    images: dict[Role, str] = Field(default_factory=dict)
    image_list: str | None = None
    needs: tuple[Role | Literal["prompt", "image"], ...] = ()
    max_input_pixels: int = Field(default=2048 * 2048, ge=256)
    max_input_side: int | None = Field(default=None, ge=16)
    min_input_side: int = Field(default=1, ge=1, le=4096)
    # The long side over the short one. No scaling can mend this, so the request is refused.
    max_input_ratio: float | None = Field(default=None, ge=1)
    # Of each image, and of all of them together.
    max_input_bytes: int | None = Field(default=None, ge=10_000)
    max_total_bytes: int | None = Field(default=None, ge=200_000)
    # A mask is not counted.
    max_images: int | None = Field(default=None, ge=1)
    # Whether it reads transparency. If not, a transparent image is put on a ground.
    takes_alpha: bool = False
    # What the inputs and the output may have together.
    max_total_megapixels: int | None = Field(default=None, ge=2)
    size: SizeRule | None = None
    options: dict[str, OptionRule] = Field(default_factory=dict)
    # It only removes the background, so the new one is put behind its result here.
    cuts_out: bool = False
    # The inputs that make it draw on transparency, if it can.
    transparent: dict[str, Any] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_whole_price(self) -> Self:
        if self.price_extra_megapixel is not None and self.price_unit != "megapixel":
            raise ValueError("price_extra_megapixel needs the price_unit 'megapixel'")
        if self.price_unit == "second" and set(self.tasks) != {TaskType.VIDEO_GENERATION}:
            raise ValueError("the price_unit 'second' is for a model that makes only clips")
        return self

    @model_validator(mode="after")
    def _has_seeds(self) -> Self:
        if self.min_seed >= self.max_seed:
            raise ValueError("min_seed must be below max_seed")
        return self

    @property
    def provider(self) -> str:
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]

    @property
    def reserved(self) -> set[str]:
        """The inputs that `params` may not set."""
        named = {self.prompt, self.seed, self.image_list, *self.images.values(), *self.fixed}
        return {name for name in named if name}

    def is_offered_in(self, region: str | None) -> bool:
        """`region` is None for a provider that has none."""
        return region is None or not self.regions or region in self.regions

    def takes(self, role: str) -> bool:
        # In a plain list of pictures a mask would be taken for one more picture.
        return role in self.images or (self.image_list is not None and role != "mask")

    def misfit(
        self, task_type: str, roles: Collection[str], *, transparent: bool = False
    ) -> str | None:
        """Why it cannot do this task with images in these roles, if it cannot."""
        if task_type not in self.tasks:
            return f"does {', '.join(self.tasks)}, and not {task_type}"
        given = {"prompt", *roles, *(["image"] if roles else [])}
        if missing := [need for need in self.needs if need not in given]:
            return "needs an image" if missing[0] == "image" else f"needs a {missing[0]} image"
        can_clear = self.cuts_out if task_type == TaskType.BACKGROUND_FIX else self.transparent
        if transparent and not can_clear:
            return "cannot make a transparent background"
        # Any result can be put back through a mask, and any cut-out on a background.
        optional = {"mask", PRODUCT_VIEW, *(["background"] if self.cuts_out else [])}
        if "mask" in self.needs:  # An inpainting model can paint a product from words.
            optional.add("product")
        if refused := [role for role in roles if role not in optional and not self.takes(role)]:
            return f"takes no {refused[0]} image"
        count = sum(self.takes(role) for role in roles if role not in ("mask", PRODUCT_VIEW))
        if self.max_images and count > self.max_images:
            return f"is sent {count} images by this request, and takes {self.max_images}"
        return None


def pool_of(model: str) -> str | None:
    """The pool of outside machines that runs `model`, if it is one of theirs."""
    return model.removeprefix(EXTERNAL) if model.startswith(EXTERNAL) else None
