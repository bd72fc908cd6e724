"""A mark as an XMP packet: writing it, putting it in a WebP, and reading a file's own."""

import re
import struct
import zlib
from contextlib import suppress
from xml.parsers import expat

from chalicelib.media.imaging.formats import containers
from chalicelib.media.imaging.limits import MAX_PARTS
from chalicelib.media.marks import Mark, SourceType

WEBP_CHUNK, WEBP_FLAG = b"XMP ", 0x04
PNG_KEYWORD = b"XML:com.adobe.xmp"

_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_VOCABULARY = "http://cv.iptc.org/newscodes/digitalsourcetype/"
_OPENING = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    f'<rdf:Description rdf:about="" xmlns:Iptc4xmpExt="{_IPTC}"'
    ' xmlns:multitake="urn:multitake:recipe:1#">'
).encode()
_CLOSING = b'</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
_PROPERTIES = rb"(?:<((?:Iptc4xmpExt|multitake):\w+)>[^<]*</\1>)+"
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})
_NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
# Bytes of text, once escaped. A packet must fit in one JPEG segment, which holds 65,504.
_LONGEST_PROMPT, _LONGEST_MODEL = 60_000, 2_000
_LARGEST_READ = 4 * 1024 * 1024
_JPEG_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"


def packet(mark: Mark) -> bytes:
    """Empty for a mark that says nothing."""
    properties = {
        b"Iptc4xmpExt:DigitalSourceType": _text(
            mark.source_type and _VOCABULARY + mark.source_type
        ),
        b"Iptc4xmpExt:AISystemUsed": _text(mark.model, _LONGEST_MODEL),
        b"Iptc4xmpExt:AIPromptInformation": _text(mark.prompt, _LONGEST_PROMPT),
        b"multitake:Seed": _text(None if mark.seed is None else str(mark.seed)),
    }
    body = b"".join(
        b"<%b>%b</%b>" % (name, text, name) for name, text in properties.items() if text
    )
    return _OPENING + body + _CLOSING if body else b""


def is_ours(content: bytes) -> bool:
    """Whether it is laid out as `packet` lays one out."""
    pattern = re.escape(_OPENING) + _PROPERTIES + re.escape(_CLOSING)
    return len(content) < 2**16 and re.fullmatch(pattern, content) is not None


def with_mark(webp: bytes, mark: Mark) -> bytes:
    """A whole still or animated WebP with the mark as its only XMP. No pixel is encoded again."""
    if carries(webp, mark):
        return webp
    chunks, content = _webp_chunks(webp), packet(mark)
    first, header = chunks[0][0], bytes(chunks[0][1])
    if first != b"VP8X":
        header = _extended_header(first, header)
    flags = header[0] & ~WEBP_FLAG | (WEBP_FLAG if content else 0)
    parts = [(b"VP8X", bytes([flags]) + header[1:])]
    parts += [(name, bytes(kept)) for name, kept in chunks if name not in (b"VP8X", WEBP_CHUNK)]
    parts += [(WEBP_CHUNK, content)] if content else []
    body = b"".join(containers.webp_chunk(name, part) for name, part in parts)
    return containers.webp_chunk(b"RIFF", b"WEBP" + body)


def carries(webp: bytes, mark: Mark) -> bool:
    """Whether a whole WebP's XMP is exactly this mark, so that `with_mark` would change nothing."""
    content = packet(mark)
    found = [bytes(old) for name, old in _webp_chunks(webp) if name == WEBP_CHUNK]
    return found == ([content] if content else [])


def source_type_of(data: bytes) -> SourceType | None:
    """What a JPEG, PNG or WebP says of itself in XMP. Any other file, or junk, says nothing."""
    try:
        values = _declared(_embedded(data)[:_LARGEST_READ])
    except (EOFError, IndexError, struct.error, zlib.error):
        return None
    terms = {value.strip().rpartition("/")[2] for value in values}
    return next((each for each in SourceType if each in terms), None)


def _text(value: str | None, limit: int = 200) -> bytes:
    escaped = re.sub(_NOT_IN_XML, "\ufffd", (value or "")[:limit]).translate(_ESCAPES)
    cut = escaped.encode()[:limit].decode(errors="ignore")
    return re.sub("&[^;]*$", "", cut).encode()


def _webp_chunks(webp: bytes) -> list[tuple[bytes, memoryview]]:
    if webp[:4] != b"RIFF" or webp[8:12] != b"WEBP":
        raise ValueError("Only a WebP file can be marked without encoding it again.")
    end = 8 + int.from_bytes(webp[4:8], "little")
    # Decoders forgive trailing bytes, and a last chunk that lacks its byte of padding.
    whole = webp[:end] + bytes(min(end, len(webp)) % 2)
    chunks = []
    with suppress(EOFError):
        for chunk in containers.webp_chunks(whole):
            chunks.append(chunk)
    return chunks


def _extended_header(name: bytes, pixels: bytes) -> bytes:
    """The `VP8X` chunk's content for a simple file, which has its pixels and nothing else."""
    if name == b"VP8L":
        bits = int.from_bytes(pixels[1:5], "little")
        flags, sides = 0x10 * (bits >> 28 & 1), [bits & 0x3FFF, bits >> 14 & 0x3FFF]
    else:
        flags, sides = 0, [(side & 0x3FFF) - 1 for side in struct.unpack_from("<HH", pixels, 6)]
    return struct.pack("<I", flags) + b"".join(side.to_bytes(3, "little") for side in sides)


def _embedded(data: bytes) -> bytes:
    if data.startswith(b"\xff\xd8"):
        return _in_jpeg(data)
    if data.startswith(b"\x89PNG"):
        return _in_png(data)
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        for _, (name, content) in zip(range(MAX_PARTS), containers.webp_chunks(data), strict=False):
            if name == WEBP_CHUNK:
                return bytes(content)
    return b""


def _in_jpeg(data: bytes) -> bytes:
    at = 2
    for _ in range(MAX_PARTS):
        start, marker, length = struct.unpack_from(">BBH", data, at)
        if start != 0xFF or marker == 0xDA:  # The pixels begin.
            break
        if marker == 0xE1 and data.startswith(_JPEG_PREFIX, at + 4):
            return data[at + 4 + len(_JPEG_PREFIX) : at + 2 + length]
        at += 1 if marker == 0xFF else 2 + length
    return b""


def _in_png(data: bytes) -> bytes:
    at = 8
    for _ in range(MAX_PARTS):
        length, name = struct.unpack_from(">I4s", data, at)
        if name in (b"iTXt", b"tEXt") and data.startswith(PNG_KEYWORD + b"\0", at + 8):
            rest = data[at + 9 + len(PNG_KEYWORD) : at + 8 + length]
            if name == b"tEXt":
                return rest
            text = rest[2:].split(b"\0", 2)[-1]  # After a language and a translated keyword.
            return zlib.decompressobj().decompress(text, _LARGEST_READ) if rest[0] else text
        at += 12 + length
    return b""


def _declared(content: bytes) -> list[str]:
    """The property's values, as an attribute, a resource or text, up to the first fault."""
    wanted, values, inside = f"{_IPTC} DigitalSourceType", [""], False

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal inside
        inside = name == wanted
        values.extend(text for key, text in attributes.items() if inside or key == wanted)
        if inside:
            values.append("")

    def end(_name: str) -> None:
        nonlocal inside
        inside = False

    def characters(text: str) -> None:
        if inside:
            values[-1] = (values[-1] + text)[:1000]

    def refuse(*_: object) -> None:
        raise ValueError("XMP has no document type, and so no entities to expand.")

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse
    with suppress(expat.ExpatError, ValueError, LookupError):
        parser.Parse(content.lstrip(), True)
    return values
