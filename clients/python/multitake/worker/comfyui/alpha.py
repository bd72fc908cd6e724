"""Transparent inputs. Load Image drops alpha, which leaves the hidden colour, usually black."""

import struct

from multitake.worker.comfyui.graph import Graph, Place
from multitake.worker.comfyui.reading import mask_users


def has_alpha(picture: bytes) -> bool:
    """Whether it is a PNG with an alpha channel or a transparent colour."""
    if not picture.startswith(b"\x89PNG"):
        return False
    at = 8
    while at + 8 <= len(picture):
        length, kind = struct.unpack_from(">I4s", picture, at)
        # The tenth byte of the header is the colour type.
        if kind == b"tRNS" or (kind == b"IHDR" and picture[at + 17 : at + 18] in (b"\4", b"\6")):
            return True
        at += length + 12
    return False


def put_on_white(graph: Graph, loader: Place) -> bool:
    """Whether it did. A graph that uses the loader's mask deals with the alpha itself."""
    node = loader.node
    if node not in graph.nodes or not graph.gives(node, "IMAGE") or mask_users(graph, node):
        return False
    output = graph.info(node)["output"].index("IMAGE")
    users = graph.users(node, output)
    # Load Image's own mask misses the transparent colour of an RGB or grey PNG.
    clear = graph.add(f"clear-{node}", "LoadImageMask", image=graph.value(loader), channel="alpha")
    white = graph.add("white", "EmptyImage", width=1, height=1, batch_size=1, color=0xFFFFFF)
    links = {"destination": [node, output], "source": [white, 0], "mask": [clear, 0]}
    flat = graph.add(f"flat-{node}", "ImageCompositeMasked", **links, x=0, y=0, resize_source=True)
    for user in users:
        graph.set(user, [flat, 0])
    return True
