"""An export's file name, and the header that carries it."""

import re
import unicodedata
from urllib.parse import quote

# Most file systems take 255 bytes, and a browser may add " (1)".
_STEM_BYTES = 240
_EXTENSIONS = {"jpg": ("jpg", "jpeg"), "png": ("png",), "webp": ("webp",)}
_IMAGE_EXTENSION = re.compile(r"\.(jpe?g|png|webp|gif|avif|hei[cf]|tiff?|bmp)\Z", re.IGNORECASE)
# Folders, control characters, and the marks that make a name read backwards.
_NOT_IN_A_NAME = re.compile(r"[/\\\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Clients disagree on escapes in a quoted name, and some decode percent signs in it.
_NOT_PLAIN = re.compile(r'[^ -~]|["%;]')


def clean(wanted: str | None, format: str, default: str) -> str:
    """One name, with no folder, that ends in the format's extension."""
    name = _NOT_IN_A_NAME.sub("_", wanted or "").strip()
    extension = format
    if found := _IMAGE_EXTENSION.search(name):
        name = name[: found.start()]
        if found[1].lower() in _EXTENSIONS[format]:
            extension = found[1]
    stem = name.encode()[:_STEM_BYTES].decode(errors="ignore").strip(". ")
    return f"{stem or default}.{extension}"


def attachment(name: str) -> str:
    """A `Content-Disposition` by RFC 6266: the exact name, after a plain one for older clients."""
    letters = (c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    plain = _NOT_PLAIN.sub("_", "".join(letters))
    header = f'attachment; filename="{plain}"'
    return header if plain == name else f"{header}; filename*=UTF-8''{quote(name, safe='')}"
