"""What a provider is asked for, what it gives back, and its two shapes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any, Protocol, runtime_checkable

from chalicelib.core.schemas import GenerationWarning
from chalicelib.providers.models import Model

if TYPE_CHECKING:
    from chalicelib.media.imaging import Encoded, Picture


@dataclass(frozen=True)
class InputImage:
    """An sRGB PNG or JPEG. `url` is set when a provider on the internet can fetch it.

    A mask is a grey PNG of the source's size, white where the picture may change and else black.
    """

    role: str
    data: bytes
    content_type: str
    url: str | None = None


@dataclass(frozen=True)
class Task:
    id: str
    type: str
    model: Model
    prompt: str
    seed: int
    width: int
    height: int
    timeout_seconds: float
    params: Mapping[str, Any] = field(default_factory=dict)
    # The request's own fields for its task type, such as `scale`.
    options: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[InputImage, ...] = ()
    recipe: Mapping[str, Any] = field(default_factory=dict)  # Its first `prompt`, and `snapshots`.

    def input(self, role: str) -> InputImage | None:
        return next((image for image in self.inputs if image.role == role), None)


@dataclass(frozen=True)
class Output:
    """A file as a model made it, or a picture or clip made here. `metadata` is short."""

    content: "bytes | IO[bytes] | Picture | Encoded"
    metadata: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[GenerationWarning, ...] = ()


@dataclass(frozen=True)
class Ready:
    """A result that has still to be fetched. `url` is `https:` or `data:`."""

    url: str
    metadata: Mapping[str, Any] = field(default_factory=dict)


Progress = Callable[[float], None]


@runtime_checkable
class BlockingProvider(Protocol):
    def run(self, task: Task, progress: Progress) -> Output | Ready:
        """Make one paid call, and never a second. Raises a `TaskFailed`."""


# All that it takes to find a submitted request again. It has an `id`, and is stored with the slot.
RequestHandle = dict[str, str]


@dataclass(frozen=True)
class Waiting:
    """The request is in the provider's queue, and no work on it has started."""

    # How many requests are ahead of it, if the provider says.
    position: int | None = None


@dataclass(frozen=True)
class Running:
    progress: float | None = None


@runtime_checkable
class QueueProvider(Protocol):
    def submit(self, task: Task, callback_url: str | None) -> RequestHandle:
        """Make one paid call, and never a second. Raises a `TaskFailed`."""

    def poll(self, handle: RequestHandle) -> Waiting | Running | Ready:
        """Raises `TryLater` if asking failed, and a `TaskFailed` if the request itself did."""

    def cancel(self, handle: RequestHandle) -> None:
        """A request that is over or unknown counts as cancelled. Raises `TryLater`."""

    def read_callback(self, model: Model, headers: Mapping[str, str], body: bytes) -> RequestHandle:
        """The request that a callback is about. Header names are in lower case.

        Raises `Unauthorized` unless the signature is good, and `TryLater` if it cannot be checked.
        """


Provider = BlockingProvider | QueueProvider
