"""What a slot's provider is asked for: its task, with the input images fitted to the model."""

from chalicelib.generations import masks
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.media import bucket, inputs
from chalicelib.providers import mapping, registry
from chalicelib.providers.models import Model
from chalicelib.providers.tasks import InputImage, QueueProvider, Task

# Leaves the worker, which has 300 seconds, time to store what it was given.
LONGEST_BLOCKING_CALL = 240
# Long enough for a provider's queue and its own retries.
INPUT_URL_SECONDS = 6 * 3600


def build(generation: Generation, slot: Slot, model: Model, provider: object) -> Task:
    recipe = generation.recipe
    timeout = registry.timeout_of(model)
    return Task(
        id=str(slot.task_id),
        type=slot.task_type,
        model=model,
        prompt=slot.prompt or generation.prompt,
        seed=slot.seed,
        width=recipe.width,
        height=recipe.height,
        timeout_seconds=(
            timeout if isinstance(provider, QueueProvider) else min(timeout, LONGEST_BLOCKING_CALL)
        ),
        params=slot.params or {},
        options=recipe.options,
        recipe=recipe.model_dump(include={"prompt", "snapshots"}),
        inputs=_images(generation, model),
    )


def _images(generation: Generation, model: Model) -> tuple[InputImage, ...]:
    recipe = generation.recipe
    asked = recipe.width, recipe.height
    # Even for a model that is not sent it, a mask that cannot be used must fail before the call.
    keys = {i.role: masks.input_key(generation, i) for i in recipe.inputs if i.role == "mask"}
    sent = mapping.sent_images(model, [image.role for image in recipe.inputs], asked)
    images = [
        _stored(image.role, keys.get(image.role) or masks.input_key(generation, image))
        for image in (recipe.inputs[index] for index in sent)
    ]
    return _fitted(images, model, asked) if images else ()


def _stored(role: str, key: str) -> InputImage:
    data = bucket.read(key)
    if data is None:
        raise inputs.MediaGone
    url = bucket.signed_url("get_object", key, INPUT_URL_SECONDS)
    content_type = "image/png" if key.endswith(".png") else "image/jpeg"
    # A bucket that is served without TLS is on this machine, where no provider can reach it.
    return InputImage(role, data, content_type, url if url.startswith("https:") else None)


def _fitted(images: list[InputImage], model: Model, asked: mapping.Size) -> tuple[InputImage, ...]:
    from chalicelib.providers import fitting

    sizes = mapping.input_sizes(model, [inputs.size_of(image.data) for image in images], asked)
    share = model.max_total_bytes and model.max_total_bytes // len(images)
    most_bytes = min(filter(None, [model.max_input_bytes, share]), default=None)
    fitted: list[InputImage] = []
    for image, size in zip(images, sizes, strict=True):
        if image.role == "mask":  # The source comes first.
            fitted.append(fitting.mask(image, inputs.size_of(fitted[0].data)))
        else:
            fitted.append(
                fitting.picture(image, size, alpha=model.takes_alpha, most_bytes=most_bytes)
            )
    return tuple(fitted)
