"""The selected take, as a language model is shown it."""

import logging
from http.client import HTTPException
from urllib.request import ProxyHandler, build_opener

from chalicelib.core.settings import settings
from chalicelib.media import bucket
from chalicelib.providers.tasks import InputImage
from chalicelib.shots.records import Shot, ShotImage

log = logging.getLogger(__name__)

# An sRGB JPEG, which every provider takes. The thumbnail is a Display P3 WebP.
RENDITION = "w512.jpg"
TIMEOUT_SECONDS = 4


def selected(shot: Shot) -> InputImage | None:
    """Asks for it as a browser would, so that the API decodes no image. None if it is not there."""
    image = ShotImage.read(ShotImage.key_of(shot.id, shot.selected)) if shot.selected else None
    if image is None or not image.media_id:
        return None
    url = f"{settings().media_url}/{bucket.rendition_key(image.media_id, RENDITION)}"
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=TIMEOUT_SECONDS) as answer:
            data = answer.read()
    except (OSError, HTTPException, ValueError) as error:
        log.warning("The chat goes on without the selected take: %s", error)
        return None
    return InputImage("source", data, "image/jpeg") if data.startswith(b"\xff\xd8") else None
