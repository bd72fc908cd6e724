"""Users in answers."""

from typing import Literal

from pydantic import Field

from chalicelib.accounts.usage import UnpricedAttempts
from chalicelib.core.schemas import Answer


class User(Answer):
    """One of your users, and what they are using."""

    user_id: str = Field(description="Your own name for the user.")
    status: Literal["active", "erasing"] = Field(
        description="`erasing` from the request to erase the user until nothing of theirs is left."
    )
    open_slots: int = Field(description="How many of the user's slots have not ended.")
    images_today: int = Field(
        description="How many images count against the user's quota in this UTC day."
    )
    cost_today_usd: float = Field(
        description="The US dollars that the user has spent in this UTC day, with what is "
        "reserved for their open slots."
    )
    unpriced_attempts_today: UnpricedAttempts
