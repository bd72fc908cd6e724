"""Catalog entries on the wire."""

from typing import Annotated

from pydantic import AfterValidator, Field, WithJsonSchema, field_validator

from chalicelib.catalog.records import Entry
from chalicelib.core.paging import Page
from chalicelib.core.schemas import Answer, Body, Id, Time, absent_when_none, examples, not_blank
from chalicelib.media import bucket

MAX_NAME = 200
MAX_DESCRIPTION = 2_000
MAX_MEDIA = 8

Name = Annotated[str, Field(max_length=MAX_NAME), AfterValidator(not_blank)]
Description = Annotated[str, Field(max_length=MAX_DESCRIPTION)]
MediaIds = Annotated[list[Id], Field(max_length=MAX_MEDIA)]


class CatalogEntryRequest(Body):
    """A new subject, product, style or guideline."""

    model_config = examples(
        {"name": "Harbour coat", "description": "red wool, belted", "media_ids": ["MEDIA_ID"]}
    )

    name: Name = Field(description="The entry's name. It must not be blank.")
    description: Description | None = Field(
        default=None,
        description="The words that `auto_generate_prompt` puts into a prompt. The default is "
        "none.",
    )
    media_ids: MediaIds | None = Field(
        default=None,
        description="The ids of different still images, each `READY`. A generation uses the "
        "first, unless the entry is a guideline, and all of a product's if the model takes a "
        "list. The default is none.",
    )
    shared: bool | None = Field(
        default=None,
        description="Whether every user may read and use it. Only an admin may share. The default "
        "is false.",
    )


class CatalogEntryChange(Body):
    """Changes to an entry. A field that is left out stays as it is."""

    model_config = examples({"description": "navy wool, belted"})

    # From a factory, so that the schema, which allows no null, does not show null as its default.
    name: Annotated[Name | None, WithJsonSchema({"type": "string", "maxLength": MAX_NAME})] = Field(
        default_factory=lambda: None, description="The new name. It must not be blank."
    )
    description: Description | None = Field(
        default=None, description="The new description. Null empties it."
    )
    media_ids: MediaIds | None = Field(
        default=None,
        description="The ids of different still images, each `READY`. They replace the whole "
        "list, and null empties it.",
    )
    shared: bool | None = Field(
        default=None,
        description="Whether every user may read and use it. Only an admin may share, and not "
        "what a user made.",
    )

    @field_validator("name")
    @classmethod
    def _keeps_a_name(cls, name: str | None) -> str:
        return not_blank(name or "")


class CatalogEntry(Answer):
    """A subject, a product, a style or a guideline."""

    id: str = Field(description="The id by which a generation names this entry.")
    name: str = Field(description="The name that you gave it.")
    description: str = Field(description="The words that describe it, which can be empty.")
    media_ids: list[str] = Field(
        description="The ids of its images, in the order that you gave them."
    )
    media_urls: list[str] | None = absent_when_none(
        "The addresses of a shared entry's images, whose media records a user cannot read. It is "
        "left out unless the entry is shared."
    )
    shared: bool = Field(default=False, description="Whether every user may read and use it.")
    user_id: str | None = absent_when_none("The user who made it. It is left out if none did.")
    created_at: Time = Field(description="When it was added.")

    @classmethod
    def of(cls, entry: Entry) -> "CatalogEntry":
        urls = [bucket.file_url(media_id, "webp") for media_id in entry.media_ids]
        return cls(
            id=entry.id,
            name=entry.name,
            description=entry.description,
            media_ids=entry.media_ids,
            media_urls=urls if entry.shared else None,
            shared=bool(entry.shared),
            user_id=entry.user,
            created_at=entry.created_at,
        )


class CatalogPage(Page[CatalogEntry]):
    pass
