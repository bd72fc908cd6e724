"""A picture file's type, from its first bytes. It needs no decoder, so the API can ask."""

import re

HEAD_BYTES = 256
UNKNOWN = "application/octet-stream", "bin"

_TYPES = (
    (rb"\xff\xd8\xff", "image/jpeg", "jpg"),
    (rb"\x89PNG\r\n\x1a\n", "image/png", "png"),
    (rb"RIFF....WEBP", "image/webp", "webp"),
    (rb"GIF8[79]a", "image/gif", "gif"),
    (rb"II[*+]\0|MM\0[*+]", "image/tiff", "tif"),
    (rb"BM", "image/bmp", "bmp"),
)


def of(data: bytes) -> tuple[str, str]:
    """The content type and the extension."""
    head = data[:HEAD_BYTES]
    if head[4:8] == b"ftyp":
        box = head[8 : int.from_bytes(head[:4])]
        brands = {box[start : start + 4] for start in range(0, len(box), 4)}
        return ("image/avif", "avif") if brands & {b"avif", b"avis"} else ("image/heic", "heic")
    found = (kind for kind in _TYPES if re.match(kind[0], head, re.DOTALL))
    return next((kind[1:] for kind in found), UNKNOWN)
