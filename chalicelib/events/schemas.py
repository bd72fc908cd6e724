"""Events and socket frames on the wire."""

from typing import Annotated, Any

from pydantic import Field

from chalicelib.core.paging import LIMIT, PageQuery
from chalicelib.core.schemas import Answer, Query, Time, meanings

Topic = Annotated[str, Field(min_length=1, max_length=220)]
Cursor = Annotated[str, Field(pattern=r"^(0|[0-9]{17}-[0-9a-f]{6})$")]

_EVENT = meanings(
    "What happened. The first three belong to a generation's topic, the next to a pool's, "
    "and the others to a project's.",
    {
        "PREDICTION_UPDATED": "A slot started, got a new task or ended. `data` has `prediction`.",
        "PREDICTION_PROGRESS": "A slot made progress. `data` has `generation_id`, `batch_index` "
        "and `progress`. Only a socket gets this event, and it is never replayed.",
        "GENERATION_UPDATED": "A generation was submitted or retried, had its prompt polished or "
        "its priority changed, or ended. `data` has `generation`.",
        "TASKS_OFFERED": "A pool has tasks to claim. `data` has `pool`. Only a socket gets this "
        "event, and it is never replayed.",
        "SHOT_CHANGED": "A shot was created or patched, or got new placeholders, or the first "
        "take of `generateShotImage` landed before the others. `data` has `shot`.",
        "SHOT_DELETED": "A shot was deleted, alone or with its project. `data` has `shotId`.",
        "SHOT_MESSAGE_ADDED": "A shot's chat has a new message. `data` has `shotId` and `message`.",
        "SHOT_UPDATED": "All the takes of `generateShotImage`, or the one take of another "
        "request, have ended. `data` is a `ShotWithJobs`.",
        "SHOT_IMAGE_BATCH_STARTED": "An edit or a restart of two or more takes began. `data` is a "
        "`Pending`.",
        "SHOT_IMAGE_BATCH_SLOT_UPDATED": "One take of such a batch ended. `data` has `shotId`, "
        "`batchId`, `batchIndex`, `batchSize`, `jobId`, `status`, `images`, `selectionVersion` "
        "and, if it failed, `error`.",
        "SHOT_IMAGE_RETRIED": "A failed take is running again. `data` has `shotId` and `image`.",
        "SHOT_SELECTION_UPDATED": "A user selected an image. `data` has `shotId`, `imageId` and "
        "`selectionVersion`.",
    },
)


class EventData(Answer):
    """What an event tells."""

    event: str = Field(description=_EVENT)
    status: str = Field(
        description="The status of the slot, the generation or the takes that the event is about."
    )
    isSuccess: bool = Field(description="This is false when the event tells of a failure.")
    message: str = Field(description="What happened, in words for a person.")
    data: dict[str, Any] = Field(description="The payload, whose fields depend on `event`.")
    timestamp: str = Field(description="When the event was made, in RFC 3339.")


class Envelope(Answer):
    """An event, as a list, a socket and a webhook all give it."""

    id: str = Field(
        description="The event's id. An event can come twice, so drop an id that you have seen."
    )
    cursor: str = Field(
        description="The event's place in its topic. Cursors sort as text. Send the highest that "
        "you have seen as `after` to get what you missed."
    )
    topic: str = Field(description="The topic that the event belongs to.")
    data: EventData = Field(description="What happened.")


class EventQuery(PageQuery):
    topic: Topic = Field(
        description="Whose events to list: `generation:<id>` or `project:<projectId>`.",
        examples=["project:harbour-film"],
    )
    after: Cursor = Field(
        default="0",
        description="The highest event `cursor` that you have seen, or `0` for the start.",
    )
    limit: int = Field(default=100, ge=1, le=100, description=LIMIT)


class TopicFrame(Query):
    topic: Topic
    after: Cursor | None = None


class SocketTicket(Answer):
    """The way in to the WebSocket."""

    url: str = Field(description="The address to connect to. It works once, within a minute.")
    expires_at: Time | None = Field(
        description="When your credential expires, and the socket with it. Connect again with a "
        "fresh credential by then. It is null for an API key."
    )
