"""What to tell a user about an error from torch, diffusers or the hub."""

from collections.abc import Iterator

from multitake.worker.backend import SetupError, TaskError


def of_loading(model: str, error: BaseException) -> SetupError:
    chain = list(_causes(error))
    kinds = {type(cause).__name__ for cause in chain}
    statuses = {getattr(getattr(cause, "response", None), "status_code", 0) for cause in chain}
    if out_of_memory(error):
        advice = "there is not enough memory. Close other programs, or choose a smaller model."
    elif "trust_remote_code" in str(error):
        advice = "it comes with Python code of its own, which is never run. Choose another model."
    elif "GatedRepoError" in kinds:
        advice = (
            f"it is gated. Accept its terms at https://huggingface.co/{model}, then run "
            "`hf auth login` or set HF_TOKEN."
        )
    elif kinds & {"RepositoryNotFoundError", "HFValidationError"}:
        advice = (
            "no folder and no model on the hub has that name. Check its spelling. For a private "
            "model, run `hf auth login` or set HF_TOKEN."
        )
    elif statuses & {401, 403}:
        advice = "the hub refused the download. Check the name, HF_TOKEN and any proxy."
    elif "RemoteEntryNotFoundError" in kinds and "model_index.json" in str(error):
        advice = "it has no model_index.json, so it is not a whole diffusers pipeline."
    elif kinds & {"LocalEntryNotFoundError", "OfflineModeIsEnabled", "ConnectError"}:
        advice = (
            "it has not been downloaded, and the hub cannot be reached. Check the connection and "
            "HF_HUB_OFFLINE, or give a folder that holds the model."
        )
    else:
        advice = _summary(error)
    return SetupError(f"{model} cannot be loaded: {advice}")


def of_running(error: BaseException, device: str, size: tuple[int, int]) -> TaskError:
    if out_of_memory(error):
        return TaskError(
            f"The worker ran out of memory on {device} at {size[0]} by {size[1]}. Free some "
            "memory, or use a smaller size or model.",
            retryable=True,
        )
    return TaskError(f"The pipeline failed: {_summary(error)}")


def out_of_memory(error: BaseException) -> bool:
    """Only CUDA has a class for it."""
    signs = ("out of memory", "allocate memory", "not enough memory", "invalid buffer size")
    return any(
        isinstance(cause, MemoryError) or any(sign in str(cause).lower() for sign in signs)
        for cause in _causes(error)
    )


def _summary(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
