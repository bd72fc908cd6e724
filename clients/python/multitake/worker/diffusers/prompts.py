"""What a model does not read of a prompt."""

from collections.abc import Mapping
from typing import Any

from multitake.worker.diffusers.settings import GUIDANCE, NEGATIVE


def unread(pipeline: Any, arguments: Mapping[str, Any]) -> list[str]:
    """Warnings, for a pipeline that has just run with these arguments and its defaults."""
    texts = {"prompt": arguments["prompt"], "negative prompt": arguments.get(NEGATIVE) or ""}
    warnings = []
    scale = "true_cfg_scale" if "true_cfg_scale" in arguments else GUIDANCE
    guided = getattr(pipeline, "do_classifier_free_guidance", (arguments.get(scale) or 0) > 1)
    if not guided and texts.pop("negative prompt").strip():
        warnings.append(f"The negative prompt has no effect at a {scale} of {arguments[scale]}.")
    tokenizers = [
        part for name, part in pipeline.components.items() if "tokenizer" in name and part
    ]
    for name, text in texts.items():
        # With several text encoders, the one that reads furthest counts.
        rests = [_rest(each, text, arguments.get("max_sequence_length")) for each in tokenizers]
        if rest := min(rests, key=len, default=""):
            warnings.append(f'The {name} is too long. The model did not read from "{rest[:80]}".')
    return warnings


def _rest(tokenizer: Any, text: str, longest: int | None) -> str:
    tokenizer = getattr(tokenizer, "tokenizer", tokenizer)
    is_clip = type(tokenizer).__name__.startswith("CLIP")
    limit = tokenizer.model_max_length if is_clip or not longest else longest
    frame = ""
    if getattr(tokenizer, "chat_template", None):
        frame = tokenizer.apply_chat_template(
            [{"role": "user", "content": ""}],
            tokenize=False,
            add_generation_prompt=True,
            enable_thinking=False,
        )
    room = max(0, limit - len(tokenizer(frame).input_ids))
    rest = tokenizer(text, add_special_tokens=False).input_ids[room:]
    return str(tokenizer.decode(rest)).strip()
