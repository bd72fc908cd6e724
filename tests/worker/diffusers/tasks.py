"""Tasks and pictures for the diffusers back end."""

import io

from PIL import Image

from multitake.generated.answers import Task


def task(task_type="GENERATION", **fields):
    usual = {
        "task_id": "task",
        "generation_id": "generation",
        "batch_index": 0,
        "prompt": "a harbour",
        "seed": 7,
        "width": 64,
        "height": 64,
        "result_upload_url": "http://127.0.0.1:9/",
        "lease_expires_at": "2030-01-01T00:00:00Z",
    }
    return Task(task_type=task_type, **usual | fields)


def png(colour="teal", size=(64, 64), mode="RGB", white=None):
    """`white` is a box to paint."""
    image = Image.new(mode, size, colour)
    if white:
        image.paste("white", white)
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
