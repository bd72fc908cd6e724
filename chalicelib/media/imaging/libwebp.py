"""Lossy WebP from the libwebp that Pillow has loaded, with two settings that Pillow cannot pass.

A fast method leaves more visible block edges than a slow one, and the strongest deblocking filter
takes them out again at no cost in bytes or time to encode. The decoder can shrink a picture as it
goes, and so never hold the whole. The structures follow `webp/encode.h` and `webp/decode.h`.
"""

import ctypes
from ctypes import Structure, byref, c_float, c_int, c_size_t, c_void_p
from functools import cache
from io import BytesIO

from PIL import Image, _webp

# Method 2 takes under half the default's time, for files 4 to 10% larger.
METHOD = 2
QUALITY = 81
FILTER_STRENGTH = 100

# A library with another major version refuses to set the structures up.
_ABI = 0x0200
_OUT_OF_MEMORY = (1, 2)


class _Config(Structure):
    _fields_ = (
        ("lossless", c_int),
        ("quality", c_float),
        ("method", c_int),
        ("_hint_targets_segments_and_shaping", c_int * 5),
        ("filter_strength", c_int),
        ("_rest", c_int * 64),
    )


class _Picture(Structure):
    _fields_ = (
        ("_use_argb_and_colorspace", c_int * 2),
        ("width", c_int),
        ("height", c_int),
        ("_yuv", c_void_p * 3),
        ("_yuv_strides", c_int * 2),
        ("_alpha", c_void_p),
        ("_alpha_stride_and_padding", c_int * 3),
        ("_argb", c_void_p),
        ("_argb_stride_and_padding", c_int * 4),
        ("writer", c_void_p),
        ("custom_ptr", c_void_p),
        ("_extra_info_type", c_int),
        ("_extra_info_and_stats", c_void_p * 2),
        ("error_code", c_int),
        ("_rest", c_void_p * 64),
    )


class _Output(Structure):
    _fields_ = (("mem", c_void_p), ("size", c_size_t), ("_rest", c_size_t * 8))


class _Decoding(Structure):
    _fields_ = (
        ("_features", c_int * 10),
        ("_colorspace_and_size", c_int * 3),  # Left as it is, the space is RGB.
        ("is_external_memory", c_int),
        ("pixels", c_void_p),
        ("stride", c_int),
        ("size", c_size_t),
        ("_rest_of_the_planes", c_void_p * 5),
        ("_plane_strides_and_padding", c_int * 8),
        ("_private_memory", c_void_p),
        ("_filtering_and_cropping", c_int * 7),
        ("use_scaling", c_int),
        ("scaled_width", c_int),
        ("scaled_height", c_int),
        ("_rest", c_int * 64),
    )


def decode_shrunk(data: bytes, size: tuple[int, int]) -> Image.Image | None:
    """An opaque still's RGB at `size`, or None if the library is out of reach or refuses it."""
    library, config = _library(), _Decoding()
    if not library or not library.WebPInitDecoderConfigInternal(byref(config), _ABI):
        return None
    pixels = ctypes.create_string_buffer(3 * size[0] * size[1])
    config.is_external_memory, config.pixels = 1, ctypes.addressof(pixels)
    config.stride, config.size = 3 * size[0], len(pixels)
    config.use_scaling, (config.scaled_width, config.scaled_height) = 1, size
    if library.WebPDecode(data, c_size_t(len(data)), byref(config)):
        return None
    return Image.frombytes("RGB", size, memoryview(pixels))


def encode(mode: str, size: tuple[int, int], pixels: bytearray) -> bytes:
    """A WebP file with no profile, from rows of RGB or RGBA. It may empty `pixels`."""
    if len(pixels) != size[0] * size[1] * len(mode):
        raise ValueError("The pixels do not fill the size.")
    if library := _library():
        return _encode_with(library, mode, size, pixels)
    buffer = BytesIO()
    Image.frombytes(mode, size, pixels).save(buffer, "WEBP", method=METHOD, quality=QUALITY)
    return buffer.getvalue()


@cache
def _library() -> ctypes.CDLL | None:
    """None where Pillow has libwebp built in and does not export it, as on Windows."""
    try:
        # A name is also looked up in the libraries that this one is linked to.
        library = ctypes.CDLL(_webp.__file__)
        return library if library.WebPPictureInitInternal(byref(_Picture()), _ABI) else None
    except (OSError, AttributeError):
        return None


def _encode_with(
    library: ctypes.CDLL, mode: str, size: tuple[int, int], pixels: bytearray
) -> bytes:
    config, picture, output = _Config(), _Picture(), _Output()
    library.WebPConfigInitInternal(byref(config), 0, c_float(QUALITY), _ABI)
    config.method, config.filter_strength = METHOD, FILTER_STRENGTH
    library.WebPMemoryWriterInit(byref(output))
    library.WebPPictureInitInternal(byref(picture), _ABI)
    picture.width, picture.height = size
    picture.writer = ctypes.cast(library.WebPMemoryWrite, c_void_p)
    picture.custom_ptr = ctypes.addressof(output)
    try:
        filled = _fill(library, picture, mode, pixels)
        pixels.clear()  # The encoder has its own copy now, and needs room to work.
        if filled and library.WebPEncode(byref(config), byref(picture)):
            return ctypes.string_at(output.mem, output.size)
        kind = MemoryError if picture.error_code in _OUT_OF_MEMORY else ValueError
        raise kind(f"libwebp could not encode the image (error {picture.error_code}).")
    finally:
        library.WebPPictureFree(byref(picture))
        library.WebPMemoryWriterClear(byref(output))


def _fill(library: ctypes.CDLL, picture: _Picture, mode: str, pixels: bytearray) -> bool:
    load = {"RGB": library.WebPPictureImportRGB, "RGBA": library.WebPPictureImportRGBA}[mode]
    shared = byref(ctypes.c_char.from_buffer(pixels))
    return bool(load(byref(picture), shared, picture.width * len(mode)))
