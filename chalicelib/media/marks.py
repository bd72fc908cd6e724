"""What a file says of how it was made: IPTC's digital source type, and perhaps a recipe."""

from enum import StrEnum

from pydantic import BaseModel, ConfigDict


class SourceType(StrEnum):
    """Terms of IPTC's vocabulary."""

    GENERATED = "trainedAlgorithmicMedia"
    EDITED = "compositeWithTrainedAlgorithmicMedia"


class Mark(BaseModel):
    """With no source type, the picture is not a model's work, and its files get no XMP."""

    model_config = ConfigDict(frozen=True)

    source_type: SourceType | None = None
    # The recipe, where the settings ask for it.
    prompt: str | None = None
    model: str | None = None
    seed: int | None = None
