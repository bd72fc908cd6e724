"""Renditions, exports and placeholders."""

import random
import sys
from base64 import b64decode
from io import BytesIO

import pytest
from PIL import Image, ImageChops, ImageStat

from chalicelib.media import imaging
from chalicelib.media.imaging import delivery, libwebp
from chalicelib.media.imaging.profiles import DISPLAY_P3, SRGB
from chalicelib.media.marks import Mark
from tests.shared_images import entries, grid_error

FORMATS = ["webp", "jpg", "png"]
WHITE, CLEAR = (255, 255, 255, 255), (0, 0, 0, 0)
every_format = pytest.mark.parametrize("format", FORMATS)


def noise(mode, size):
    return Image.frombytes(mode, size, random.Random(0).randbytes(size[0] * size[1] * len(mode)))


def stored(image, **options):
    return imaging.to_stored(imaging.Picture.from_srgb(image), **options).data


def png(image):
    image.save(buffer := BytesIO(), "PNG")
    return buffer.getvalue()


def opened(encoded):
    image = Image.open(BytesIO(encoded.data))
    assert (image.size, image.get_format_mimetype()) == (
        (encoded.width, encoded.height),
        encoded.content_type,
    )
    return image


def rendition(data, width, format):
    return opened(imaging.to_rendition(data, width, format, Mark()))


def export(data, width, height, format="png", fit="contain", background=WHITE):
    return opened(imaging.to_export(data, width, height, fit, background, format, Mark()))


def near(colour, within=2):
    return pytest.approx(colour, abs=within)


@pytest.mark.parametrize("entry", entries())
def test_real_files_keep_their_colours(entry):
    small = imaging.to_thumbnail(imaging.decode(entry.as_measured())).data

    for format in FORMATS:
        made = imaging.to_rendition(small, 256, format, Mark())
        assert grid_error(made.data, entry) <= entry.tolerance + 1.5, format


@pytest.mark.parametrize(
    ("size", "width", "expected"),
    [
        ((100, 300), 50, (50, 150)),
        ((100, 30), 90, (90, 27)),
        ((100, 30), 128, (100, 30)),
        ((100, 30), None, (100, 30)),
        ((4000, 1), 128, (128, 1)),
    ],
)
@every_format
def test_a_rendition_has_the_width_and_is_never_enlarged(format, size, width, expected):
    assert rendition(stored(Image.new("RGB", size, "red")), width, format).size == expected


def test_each_format_names_its_colour_space():
    source = stored(Image.new("RGB", (64, 64), (200, 30, 40)))

    webp, jpg, lossless = (rendition(source, 32, format) for format in FORMATS)

    assert (webp.info["icc_profile"], jpg.info["icc_profile"]) == (DISPLAY_P3, SRGB)
    assert "srgb" in lossless.info
    assert [each.getpixel((9, 9)) for each in (jpg, lossless)] == [near((200, 30, 40), 3)] * 2


def test_only_jpeg_puts_transparency_on_white():
    image = Image.new("RGBA", (128, 64), CLEAR)
    image.paste((0, 0, 0, 128), (64, 0, 128, 64))

    webp, jpg, lossless = (rendition(stored(image), 64, format) for format in FORMATS)

    assert [jpg.getpixel((x, 9)) for x in (9, 55)] == [WHITE[:3], near((127, 127, 127))]
    assert [each.getpixel((x, 9))[3] for each in (webp, lossless) for x in (9, 55)] == [0, 128] * 2


def test_an_animation_gives_its_first_frame():
    clip = imaging.to_animation([Image.new("RGB", (64, 64), each) for each in ("red", "blue")], 2)

    assert rendition(clip.data, 32, "png").getpixel((9, 9)) == near((255, 0, 0), 6)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux wheels are known to export it.")
@pytest.mark.parametrize("lossless", [False, True])
def test_shrinking_while_decoding_gives_the_same_picture(monkeypatch, lossless):
    source = stored(noise("RGB", (9, 7)).resize((301, 203)), lossless=lossless)
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "decode", None)
        quick = rendition(source, 128, "png")
    monkeypatch.setattr(libwebp, "_library", lambda: None)

    difference = ImageChops.difference(quick, rendition(source, 128, "png"))

    assert max(ImageStat.Stat(difference).mean) < 4


def test_a_damaged_stored_file_is_refused():
    source = stored(noise("RGB", (64, 64)))
    start = source.index(b"VP8 ") + 8

    with pytest.raises(imaging.BadImage):
        rendition(source[:start] + bytes(len(source) - start), 16, "jpg")


@pytest.mark.parametrize(
    ("size", "asked", "expected"),
    [
        ((40, 30), (101, 53), (101, 53)),
        ((40, 30), (80, None), (80, 60)),
        ((40, 30), (None, 15), (20, 15)),
        ((40, 30), (None, None), (40, 30)),
        ((40, 30), (40, 9), (40, 9)),
        ((4000, 1), (10, None), (10, 1)),
        ((4000, 1), (3, 900), (3, 900)),
        ((1, 4000), (1, 1), (1, 1)),
    ],
)
@pytest.mark.parametrize("fit", ["contain", "cover"])
def test_an_export_has_exactly_its_size(fit, size, asked, expected):
    source = png(Image.new("RGB", size, "red"))

    assert [export(source, *asked, format, fit).size for format in FORMATS] == [expected] * 3


@pytest.mark.parametrize(
    ("asked", "code"), [((5001, 5000), "too_many_pixels"), ((None, 100), "side_too_long")]
)
def test_an_export_that_is_too_large_is_refused(asked, code):
    with pytest.raises(imaging.BadImage, match="25 megapixels") as caught:
        export(png(Image.new("RGB", (400, 1))), *asked)
    assert caught.value.code == code


@pytest.mark.parametrize("side", [30, 60])
def test_cover_keeps_the_middle(side):
    image = Image.new("RGB", (120, 30), "red")
    image.paste("blue", (40, 0, 80, 30))

    assert export(png(image), side, side, fit="cover").getcolors() == [(side**2, (0, 0, 255))]


@every_format
@pytest.mark.parametrize("tall", [False, True])
def test_white_padding_is_255_right_up_to_the_picture(format, tall):
    for length in range(1, 26):
        size, canvas = ((length, 203), (50, 203)) if tall else ((203, length), (203, 50))
        harshest = noise("RGB", size).point(lambda level: 250 * (level > 127))

        image = export(png(harshest), *canvas, format)

        left, top = (canvas[0] - size[0]) // 2, (canvas[1] - size[1]) // 2
        marks = ImageChops.invert(image.convert("RGB")).getbbox()
        assert marks == (left, top, left + size[0], top + size[1]), length


def test_a_padded_jpeg_keeps_every_level_of_the_picture():
    ramp = Image.linear_gradient("L").resize((16, 2048), Image.Resampling.NEAREST).convert("RGB")

    picture = export(png(ramp), 32, 2048, "jpg").crop((8, 0, 24, 2048))

    assert ImageChops.difference(picture, ramp).convert("L").getextrema()[1] <= 1
    assert picture.getextrema() == ((0, 255),) * 3


@every_format
def test_a_pictures_own_white_survives_display_p3(format):
    source = stored(Image.new("RGB", (64, 64), "white"))

    for size in ((100, 100), (40, 77)):
        assert export(source, *size, format).getextrema() == ((255, 255),) * 3


@every_format
@pytest.mark.parametrize(
    ("background", "with_alpha", "in_jpeg"),
    [
        ((10, 120, 200, 255), (10, 120, 200, 255), (10, 120, 200)),
        ((0, 0, 0, 128), (0, 0, 0, 128), (127, 127, 127)),
        (CLEAR, CLEAR, (255, 255, 255)),
    ],
)
def test_padding_and_transparency_show_the_background(format, background, with_alpha, in_jpeg):
    source = png(Image.new("RGBA", (32, 16), (255, 0, 0, 0)))

    image = export(source, 32, 48, format, background=background).convert("RGBA")

    for found in (image.getpixel((2, 2)), image.getpixel((16, 24))):
        if format == "jpg":
            assert found[:3] == near(in_jpeg)
        else:
            assert found == with_alpha or found[3] == with_alpha[3] == 0


def placeholder(picture):
    url = imaging.to_placeholder(picture)
    kind, _, text = url.partition(",")
    assert len(url) <= 400
    assert kind == "data:image/webp;base64"
    return Image.open(BytesIO(b64decode(text)))


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "CMYK"])
@pytest.mark.parametrize("size", [(16, 16), (1, 1), (5000, 1), (2, 3000), (90, 60)])
def test_a_placeholder_always_fits(mode, size):
    harshest = noise(mode, size).point(lambda level: 255 * (level > 127))

    assert max(placeholder(imaging.Picture.from_srgb(harshest)).size) >= min(4, *size)


def test_a_placeholder_is_the_picture_in_srgb():
    image = Image.new("RGBA", (800, 400), CLEAR)
    image.paste((200, 30, 40, 255), (0, 0, 400, 400))
    picture = imaging.decode(stored(image))

    tiny = placeholder(picture)

    assert tiny.size == (16, 8)
    assert (tiny.getpixel((2, 4)), tiny.getpixel((13, 4))[3]) == (near((200, 30, 40, 255), 5), 0)
    thumbnail, url = imaging.to_previews(picture)
    assert thumbnail == imaging.to_thumbnail(picture)
    assert Image.open(BytesIO(b64decode(url.partition(",")[2]))).size == tiny.size
