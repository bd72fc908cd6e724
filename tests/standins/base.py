"""What every provider's stand-in has in common. A subclass adds that provider's wire format."""

import threading
from dataclasses import dataclass, field

from chalicelib.core import clock
from tests.harness import pictures
from tests.harness.servers import Request, Server

# What a stand-in asks for when it is rate limited.
WAIT_SECONDS = 40


@dataclass
class Call:
    """One request that a provider would run, or turn away."""

    request: Request
    behaviour: str
    prompt: str | None
    seed: int | None
    images: list[bytes]
    # The size of the picture that this provider makes for such a request.
    size: tuple[int, int]
    # For a queue provider.
    id: str = ""
    callback_url: str | None = None
    submitted_at: int = field(default_factory=clock.now)
    started: bool = True
    finished: bool = True
    cancelled: bool = False
    progress: float | None = None
    polls: int = 0
    downloads: list[Request] = field(default_factory=list)

    @property
    def picture(self):
        if self.behaviour == "junk":
            return b"<html>This is not a picture.</html>"
        colour = (0, 0, 0) if self.behaviour == "black" else pictures.GREEN
        return pictures.flat(colour, self.size)


def mask_fault(image, mask, smallest=1):
    """Why an inpainting model would turn these two files down, or paint the wrong thing."""
    image, mask = pictures.opened(image), pictures.opened(mask)
    if image.size != mask.size:
        return "The mask and the image must have the same size"
    if min(image.size) < smallest:
        return f"Image dimensions must be at least {smallest}x{smallest}"
    if mask.has_transparency_data or any(mask.convert("L").histogram()[1:255]):
        return "The mask must be black and white"
    return None


class StandIn(Server):
    """Every stand-in knows these behaviours, each in its provider's own words:

    ok, black, junk   succeeds with `call.picture`
    rate_limited      429, asking for WAIT_SECONDS
    overloaded        a 5xx that means no work was started
    wrong_key         the answer to a key that the provider does not know
    no_credit         the answer to an empty balance, or to billing that is not set up
    retired           the answer to a model id that is gone
    fails             the model itself breaks, with "CUDA out of memory"
    rejected          a 4xx whose message has "unsupported sampler" and quotes the key
    hang, drop        takes the request; then never answers, or closes the connection
    those in `refusals`

    A queue provider also knows `slow` (runs until `call.finished` is set), `queued` (the same, but
    waits until `call.started` is set), and `flaky_download` (its file gives 503 twice).
    """

    name: str
    key = "standin-key-0123456789abcdef"
    # Table ids: one that takes a prompt alone, and one that takes a source image.
    model: str
    sketch_model: str
    # Whether `model` is sent the seed.
    takes_seed = True
    refusals: tuple[str, ...]

    def __init__(self):
        super().__init__()
        self.calls = []
        self._script = []
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def __exit__(self, *exception):
        self._closing.set()
        super().__exit__(*exception)

    @property
    def environment(self):
        """The variables that point Multitake at this stand-in."""
        raise AssertionError("a stand-in must say how it is configured")

    def script(self, *behaviours):
        """How the next calls go. After those, they are `ok`."""
        self._script += behaviours

    def record(self, request, **parsed):
        with self._lock:
            behaviour = self._script.pop(0) if self._script else "ok"
            call = Call(request, behaviour, id=f"request-{len(self.calls)}", **parsed)
            call.started = behaviour != "queued"
            call.finished = behaviour not in ("queued", "slow")
            self.calls.append(call)
        return call

    def silent(self, call):
        """True, after any wait, if this call gets no answer at all."""
        if call.behaviour == "hang":
            self._closing.wait(60)
        return call.behaviour in ("hang", "drop")
