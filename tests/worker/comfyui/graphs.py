"""Small workflows and tasks."""

import io
import random

from PIL import Image

from multitake.generated.answers import Task
from multitake.worker import Work

RED, BLUE = (255, 0, 0), (0, 0, 255)


def node(class_type, title=None, **inputs):
    return {"class_type": class_type, "inputs": inputs, "_meta": {"title": title or class_type}}


def save(source, **more):
    return node("SaveImage", images=[source, 0], filename_prefix="ComfyUI", **more)


def load(title=None):
    return node("LoadImage", title, image="example.png")


def blue(batch_size=1):
    return node("EmptyImage", width=64, height=64, batch_size=batch_size, color=255)


def noisy(batch_size=1):
    noise = node("ImageAddNoise", image=["1", 0], seed=1, strength=0.2)
    return {"1": blue(batch_size), "2": noise, "3": save("2")}


def inverting():
    return {"1": load(), "2": node("ImageInvert", image=["1", 0]), "3": save("2")}


def pasting(mask):
    """Paints node 2 on the source, through the mask."""
    links = {"destination": ["1", 0], "source": ["2", 0], "mask": mask}
    paste = node("ImageCompositeMasked", **links, x=0, y=0, resize_source=True)
    return {"1": load(), "2": blue(), "3": paste, "4": save("3")}


def slow(steps=150):
    """Runs for longer than a test waits, and no cache has it."""
    graph = {"0": blue()}
    graph["0"]["inputs"] |= {"color": random.SystemRandom().randrange(2**24)}
    for n in range(1, steps + 1):
        graph[str(n)] = node("ImageBlur", image=[str(n - 1), 0], blur_radius=31, sigma=1.0)
    return graph | {"save": save(str(steps))}


def text(words, title=None):
    return node("CLIPTextEncode", title, text=words, clip=["model", 1])


def sampler(**changes):
    links = {"positive": ["good", 0], "negative": ["bad", 0], "latent_image": ["canvas", 0]}
    settings = {"seed": 1, "steps": 20, "cfg": 7.0, "sampler_name": "euler", "scheduler": "normal"}
    return node("KSampler", model=["model", 0], **{"denoise": 1.0} | links | settings | changes)


def diffusion(**changes):
    """Text to image, with the negative prompt first in the file."""
    return {
        "model": node("CheckpointLoaderSimple", ckpt_name="sd/base.safetensors"),
        "bad": text("watermark"),
        "good": text("a bottle"),
        "canvas": node("EmptyLatentImage", width=512, height=512, batch_size=4),
        "sampler": sampler(),
        "decode": node("VAEDecode", samples=["sampler", 0], vae=["model", 2]),
        "save": save("decode"),
    } | changes


def png(colour=RED, size=(64, 48), mode="RGB", white=None):
    picture = Image.new(mode, size, colour)
    if white:
        picture.paste(255, white)
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def work(task_type="GENERATION", images=(), on_progress=lambda _: None, **fields):
    task = Task(
        **{"seed": 7, "width": 64, "height": 48} | fields,
        task_id="task",
        task_type=task_type,
        generation_id="generation",
        batch_index=0,
        result_upload_url="unused",
        lease_expires_at="2030-01-01T00:00:00Z",
    )
    return Work(task, list(dict(images).items()), on_progress=on_progress)
