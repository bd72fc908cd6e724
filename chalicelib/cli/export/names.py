"""File names made from users' text. The studio's `manifest.js` follows the same rules."""

import re
import unicodedata

# Leaves room for a folder within the 260 characters of a Windows path.
MAX_STEM_BYTES = 100

# Over the kinds of `_kind`. Marks and joiners are part of a word in many scripts, and a dot or an
# underscore inside one stays.
_WORD = re.compile(r"a(?:[am]|\.(?=a))*")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)", re.IGNORECASE)
_APOSTROPHES = re.compile("['\u2019]")


def file_name(text: str, extension: str) -> str:
    """The words of `text`, in any script, as a name that Windows, macOS and Linux all take."""
    text = _APOSTROPHES.sub("", unicodedata.normalize("NFC", text))
    words = [text[slice(*word.span())] for word in _WORD.finditer("".join(map(_kind, text)))]
    whole = "-".join(words) or "untitled"
    stem = whole.encode()[:MAX_STEM_BYTES].decode(errors="ignore").rstrip("-._")
    return f"{'_' if _WINDOWS_DEVICE.match(stem) else ''}{stem}.{extension}"


def _kind(character: str) -> str:
    category = unicodedata.category(character)[0]
    if category in "LN":
        return "a"
    if category == "M" or character in "\u200c\u200d":
        return "m"
    return "." if character in "._" else " "
