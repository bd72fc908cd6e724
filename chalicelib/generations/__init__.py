"""The engine. Its folders are a slot's stages. Other features use only what is named here."""

from chalicelib.generations.accept.choices import Choice, choose
from chalicelib.generations.accept.dispatch import accept as accept_batch
from chalicelib.generations.accept.dispatch import draft as draft_batch
from chalicelib.generations.accept.plans import (
    LARGEST_SIDE,
    Brief,
    Plan,
    Source,
    Strategy,
    foreseeing,
    need_of,
    plan,
    size_for,
    source_of,
)
from chalicelib.generations.accept.prompts import cache_of_user as prompt_cache_of_user
from chalicelib.generations.accept.strategies import every as strategies
from chalicelib.generations.finish.control import stop as stop_batch
from chalicelib.generations.finish.erasure import ERASERS, stop_users_work
from chalicelib.generations.finish.removal import erase as erase_batch
from chalicelib.generations.requests import CommonRequest, Fallbacks, ModelName, Seed
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.batches import read as read_batch
from chalicelib.generations.state.origins import Origin
from chalicelib.generations.state.pricing import demand_of
from chalicelib.generations.state.records import GenerationStatus, Slot, SlotStatus

__all__ = [
    "ERASERS",
    "LARGEST_SIDE",
    "Batch",
    "Brief",
    "Choice",
    "CommonRequest",
    "Fallbacks",
    "GenerationStatus",
    "ModelName",
    "Origin",
    "Plan",
    "Seed",
    "Slot",
    "SlotStatus",
    "Source",
    "Strategy",
    "accept_batch",
    "choose",
    "demand_of",
    "draft_batch",
    "erase_batch",
    "foreseeing",
    "need_of",
    "plan",
    "prompt_cache_of_user",
    "read_batch",
    "size_for",
    "source_of",
    "stop_batch",
    "stop_users_work",
    "strategies",
]
