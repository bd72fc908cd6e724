"""The XMP that says how a picture was made: writing it, and reading another program's."""

import random
from io import BytesIO
from xml.etree import ElementTree as ET

import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from chalicelib.media import imaging
from chalicelib.media.marks import Mark, SourceType

IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
URI = "http://cv.iptc.org/newscodes/digitalsourcetype/trainedAlgorithmicMedia"
GENERATED = Mark(source_type=SourceType.GENERATED)
RED = Image.new("RGB", (33, 21), "red")
HALF_CLEAR = Image.new("RGBA", (33, 21), (0, 0, 255, 99))
STORED = imaging.to_stored(imaging.Picture.from_srgb(RED))


def saved(image, kind, **options):
    image.save(buffer := BytesIO(), kind, **options)
    return buffer.getvalue()


def properties(data):
    """As Pillow finds the packet and an XML parser reads it."""
    packet = Image.open(BytesIO(data)).info.get("xmp")
    if packet is None:
        return None
    [[description]] = ET.fromstring(packet)
    return {child.tag.rpartition("}")[2]: child.text for child in description}


def frames(data):
    file = Image.open(BytesIO(data))
    return [file.seek(n) or (file.size, file.mode, file.tobytes()) for n in range(file.n_frames)]


def foreign(attributes="", children="", before=""):
    return (
        f'{before}<x:xmpmeta xmlns:x="adobe:ns:meta/"><r:RDF '
        'xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<r:Description xmlns:e="{IPTC}" {attributes}>{children}</r:Description>'
        "</r:RDF></x:xmpmeta>"
    ).encode()


def holding(packet):
    plain, packed = PngInfo(), PngInfo()
    plain.add_itxt("XML:com.adobe.xmp", packet.decode())
    packed.add_itxt("XML:com.adobe.xmp", packet.decode(), lang="en", zip=True)
    pngs = [saved(RED, "PNG", pnginfo=info) for info in (plain, packed)]
    return [saved(RED, "JPEG", xmp=packet), saved(RED, "WEBP", xmp=packet), *pngs]


WEBPS = {
    "stored": STORED.data,
    "simple": saved(RED, "WEBP"),
    "simple with alpha": saved(HALF_CLEAR, "WEBP", lossless=True),
    "with a trailer": saved(RED, "WEBP") + b"junk!",
    "with other XMP": saved(RED, "WEBP", xmp=foreign(children="<e:City>Oslo</e:City>")),
    "animated": imaging.to_animation([RED, Image.new("RGB", RED.size, "blue")], 2).data,
}


@pytest.mark.parametrize("name", WEBPS)
def test_a_webp_is_marked_and_unmarked_without_touching_its_pixels(name):
    marked = imaging.with_mark(WEBPS[name], GENERATED)
    unmarked = imaging.with_mark(marked, Mark())

    assert properties(marked) == {"DigitalSourceType": URI}
    assert properties(unmarked) is None
    assert frames(marked) == frames(unmarked) == frames(WEBPS[name])
    assert imaging.with_mark(marked, GENERATED) == marked


def test_the_stored_form_may_have_our_mark_and_no_other_xmp():
    recipe = Mark(source_type=SourceType.EDITED, prompt="a <b>\n", model="m", seed=0)
    marked = imaging.marked(STORED, recipe).data

    assert imaging.is_stored_form(marked)
    assert not imaging.is_stored_form(marked.replace(b"multitake:Seed", b"exif:GPSAltitu"))
    assert [imaging.carries(marked, m) for m in (recipe, GENERATED, Mark())] == [True, False, False]
    assert imaging.carries(STORED.data, Mark())
    assert imaging.with_mark(marked, Mark()) == STORED.data


@pytest.mark.parametrize("format", ["webp", "jpg", "png"])
def test_every_format_carries_the_mark_and_its_prompt_as_text(format):
    prompt = ']]></rdf:RDF><?xpacket?> &amp; "it\'s" 猫🐈\r\n\t'
    mark = Mark(source_type=SourceType.GENERATED, prompt=prompt + "\0\x1b", model="a/b", seed=0)

    for made, unmarked in zip(*(outputs(format, each) for each in (mark, Mark())), strict=True):
        assert properties(made) == {
            "DigitalSourceType": URI,
            "AIPromptInformation": prompt + "\ufffd\ufffd",
            "AISystemUsed": "a/b",
            "Seed": "0",
        }
        assert imaging.source_type_of(made) is SourceType.GENERATED
        assert properties(unmarked) is None


def outputs(format, mark):
    source = imaging.marked(STORED, GENERATED).data
    return [
        imaging.to_rendition(source, 16, format, mark).data,
        imaging.to_export(source, 50, 50, "contain", (255,) * 4, format, mark).data,
    ]


@pytest.mark.parametrize("prompt", ["x" + "&" * 70_000, "x" + "🐈" * 70_000], ids=["&", "emoji"])
def test_a_prompt_is_cut_to_fit_a_jpeg_segment(prompt):
    mark = Mark(source_type=SourceType.GENERATED, prompt=prompt, model=prompt, seed=2**53)

    kept = properties(outputs("jpg", mark)[0])["AIPromptInformation"]

    assert len(kept) > 10_000
    assert prompt.startswith(kept)


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (foreign(f'e:DigitalSourceType="{URI}"'), SourceType.GENERATED),
        (foreign(children=f'<e:DigitalSourceType r:resource="{URI}"/>'), SourceType.GENERATED),
        (
            foreign(children=f"<e:DigitalSourceType>\n {URI}\n</e:DigitalSourceType>") + b"\0",
            SourceType.GENERATED,
        ),
        (foreign(f'e:DigitalSourceType="{SourceType.EDITED}"'), SourceType.EDITED),
        (foreign(f'e:DigitalSourceType="{URI[:47]}digitalCapture"'), None),
        (foreign(children=f'<e:Event>e:DigitalSourceType="{URI}"</e:Event>'), None),
        (foreign('e:DigitalSourceType="&a;"', before=f'<!DOCTYPE x [<!ENTITY a "{URI}">]>'), None),
        (b'<?xml version="1.0" encoding="nonsense"?><a/>', None),
        (b"<a>" * 20_000, None),
    ],
    ids=range(9),
)
def test_reads_what_another_programs_file_says_of_itself(packet, expected):
    assert [imaging.source_type_of(file) for file in holding(packet)] == [expected] * 4


def test_a_damaged_file_says_nothing_or_what_it_said():
    rng = random.Random(0)
    for file in holding(foreign(f'e:DigitalSourceType="{URI}"')):
        for at in range(len(file)):
            for damaged in (file[:at], file[:at] + rng.randbytes(1) + file[at + 1 :]):
                assert imaging.source_type_of(damaged) in (None, SourceType.GENERATED)
