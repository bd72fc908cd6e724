"""The largest pictures that the functions which decode them must fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from io import BytesIO

from bench.apart import apart
from bench.figures import Figure
from bench.giants import KINDS, SIDE, cut_out, giant, tiled
from bench.memory import UPLOAD_MB, generated, uploaded, uploads
from bench.memory_survey.rule import peak, room
from bench.rig import Queued, caller
from chalicelib.media.delivery import answers
from chalicelib.media.delivery.exports import ExportSpec
from chalicelib.media.records import Media
from tests.harness.api import Api

DRAFT = "local/draft"
# Not the shape of the result, which would otherwise be scaled down before it is stored.
WIDE = {"width": 1024, "height": 576}


def _half_size() -> bytes:
    buffer = BytesIO()
    cut_out(tiled(SIDE // 2)).save(buffer, "PNG", compress_level=1)
    return buffer.getvalue()


def _jobs(api: Api, provider: Queued) -> dict[str, Callable[[], tuple[str, dict[str, object]]]]:
    """Each gives a route and a body. Sources have transparency, which costs the most."""
    huge = cache(lambda: uploaded(api, giant("PNG with alpha")))

    def job(path: str, *also: str, **body: object) -> tuple[str, dict[str, object]]:
        images = dict.fromkeys(("source_media_id", *also), huge())
        mode = {"mask_mode": "painted"} if "mask_media_id" in also else {}
        return path, {"model": DRAFT, **images, **mode, **body}

    def refine() -> tuple[str, dict[str, object]]:
        return "/refine", {"model": DRAFT, "source_media_id": uploaded(api, _half_size())}

    def placing() -> tuple[str, dict[str, object]]:
        product = api.post("/api/v1/products", 201, name="coat", media_ids=[huge()])
        return job("/edit", "mask_media_id", product_id=product["id"])

    def result() -> tuple[str, dict[str, object]]:
        provider.picture = giant("WebP with alpha")
        return "", {"model": provider.model, "prompt": "a harbour", **WIDE}

    return {
        "draft placing": placing,
        "provider result": result,
        "draft refine": refine,
        "draft adjust": partial(job, "/adjust", exposure=0.5, saturation=0.3),
        "draft masked edit": partial(job, "/edit", "mask_media_id", prompt="make it night"),
        "draft new look": partial(job, "/edit", "mask_media_id", prompt="a misty forest"),
        "draft background": partial(job, "/background-fix", "background_media_id"),
        "draft detail": partial(job, "/detail-enhance"),
        "draft face": partial(job, "/face-enhance"),
    }


def _deliveries(api: Api) -> dict[str, Callable[[], str]]:
    """Each gives an address that the function behind the CDN answers."""

    def media(file: bytes) -> Media:
        found = Media.read(Media.key_of(uploaded(api, file)))
        assert found
        return found

    huge = cache(lambda: media(giant("PNG with alpha")))

    def answer() -> str:
        picture = media(_half_size())
        # Each has a size of its own, or they would share one file.
        specs = [ExportSpec(4096, 4096 - less, "cover", format="png") for less in range(10)]
        return answers.address(api.owner, {}, [(picture, spec, {}) for spec in specs])

    return {
        "64 MP rendition": lambda: f"/media/{huge().id}/full.png",
        "64 MP export": lambda: answers.file_url(huge(), ExportSpec(5000, 5000)),
        "answer of ten 4,096 px PNGs": answer,
    }


def survey(wanted: Callable[[str], bool]) -> Iterator[Figure]:
    with Queued(b"") as provider, caller(**provider.environment) as api:
        for figure in uploads(api, [kind for kind in KINDS if wanted(f"upload {kind}")]):
            yield replace(figure, target=min(UPLOAD_MB, room("ingest")))
        for name, request in _jobs(api, provider).items():
            if wanted(name):
                path, body = request()
                with apart(api.stack, "worker", "ingest") as used:
                    generated(api, path, **body)
                yield from (peak(f"64 MP {name}", each, used[each]) for each in used)
        for name, address in _deliveries(api).items():
            if wanted(name):
                url = address()
                with apart(api.stack, "renditions") as used:
                    api.anonymous.get(url, follow_redirects=True, timeout=300).raise_for_status()
                yield peak(name, "renditions", used["renditions"])
