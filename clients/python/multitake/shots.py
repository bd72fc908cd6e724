"""Shots: a description, a sketch, and the images made for them, one of which is selected."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from typing import Any, Literal, TypeVar, Unpack

from multitake.errors import ProblemError
from multitake.events import EventsApi
from multitake.generated import requests
from multitake.generated.answers import (
    Activity,
    ChatMessage,
    ChatReply,
    ModelConfig,
    PendingBatch,
    Shot,
    ShotAnswer,
    ShotImage,
    ShotSubmission,
)
from multitake.generations import POLL_SECONDS, GenerationsApi
from multitake.listing import Listing
from multitake.project_watching import Deleted, Watchers
from multitake.shot_view import ShotView
from multitake.shot_watching import follow_shot
from multitake.story_order import moves_to
from multitake.transport import Transport, segment
from multitake.wire import as_json, change_body, given, request_body

_Answer = TypeVar("_Answer", ShotAnswer, ShotSubmission, PendingBatch)


class ShotsApi:
    def __init__(
        self,
        transport: Transport,
        generations: GenerationsApi,
        events: EventsApi,
        watchers: Watchers,
    ) -> None:
        self._transport = transport
        self._generations = generations
        self._events = events
        self._watchers = watchers

    def create(
        self,
        project_id: str,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.CreateShotFields],
    ) -> Shot:
        body = request_body(requests.CreateShotFields, fields, projectId=project_id)
        answer = self._transport.start("/workbench/createShot", body, idempotency_key)
        return self._shown(ShotAnswer.from_wire(answer)).shot

    def get(self, shot_id: str) -> Shot:
        answer = self._transport.get(f"/workbench/shots/{segment(shot_id)}")
        return self._shown(ShotAnswer.from_wire(answer)).shot

    def update(self, shot_id: str, **fields: Unpack[requests.UpdateShotFields]) -> Shot:
        """Change what is given, and start nothing. None clears an angle, a sketch or a ratio."""
        body = change_body(requests.UpdateShotFields, fields)
        answer = self._transport.patch(f"/workbench/shots/{segment(shot_id)}", body)
        return self._shown(ShotAnswer.from_wire(answer)).shot

    def move(self, shot_id: str, shots: Iterable[Shot], index: int) -> Shot:
        """Leave the shot at `index`, from 0, among `shots`, which are all of its project's."""
        moves = moves_to(shot_id, shots, index)
        for neighbour, position in moves[:-1]:
            try:
                self.update(neighbour, position=position)
            except ProblemError as error:
                # A neighbour that has been deleted is out of the way.
                if error.status != 404:
                    raise
        return self.update(shot_id, position=moves[-1][1]) if moves else self.get(shot_id)

    def list(
        self,
        project_id: str,
        *,
        order: Literal["newest", "position"] | None = None,
        page_size: int | None = None,
    ) -> Listing[Shot]:
        """A project's shots, in the story's order with `order="position"`.

        Otherwise this list is newest first, as the three below are.
        """
        path = f"/workbench/projects/{segment(project_id)}/shots"
        return self._transport.listing(Shot, path, order=order, limit=page_size)

    def activity(self, project_id: str, *, page_size: int | None = None) -> Listing[Activity]:
        """A row for each slot in the project."""
        path = f"/workbench/projects/{segment(project_id)}/activity"
        return self._transport.listing(Activity, path, limit=page_size)

    def images(self, shot_id: str, *, page_size: int | None = None) -> Listing[ShotImage]:
        """All of them, where `Shot.images` has only the newest."""
        path = f"/workbench/shots/{segment(shot_id)}/images"
        return self._transport.listing(ShotImage, path, limit=page_size)

    def messages(self, shot_id: str, *, page_size: int | None = None) -> Listing[ChatMessage]:
        """The shot's chat."""
        path = f"/workbench/shots/{segment(shot_id)}/messages"
        return self._transport.listing(ChatMessage, path, limit=page_size)

    def delete(self, shot_id: str) -> None:
        """Also cancels its open slots and deletes its generations."""
        self._transport.delete(f"/workbench/shots/{segment(shot_id)}")
        self._watchers.tell(Deleted(shot_id=shot_id))

    def generate_images(
        self,
        shot_id: str,
        *,
        model: str | ModelConfig | None = None,
        models: Sequence[str | ModelConfig] | None = None,
        fallback_models: Sequence[str] | None = None,
        idempotency_key: str | None = None,
        wait: int | None = None,
        **fields: Unpack[requests.GenerateFields],
    ) -> ShotSubmission:
        """Start `count` images with one `model`, or with `models`, one for each.

        `fallback_models` is for each model named here that has none of its own in a `ModelConfig`.
        """
        body = request_body(
            requests.GenerateFields, fields, **_batch(shot_id, model, models, fallback_models)
        )
        answer = self._transport.start("/workbench/generateShotImage", body, idempotency_key, wait)
        return self._shown(ShotSubmission.from_wire(answer))

    def edit(
        self,
        shot_id: str,
        instruction: str,
        *,
        model: str | ModelConfig | None = None,
        models: Sequence[str | ModelConfig] | None = None,
        fallback_models: Sequence[str] | None = None,
        idempotency_key: str | None = None,
        wait: int | None = None,
        **fields: Unpack[requests.EditFields],
    ) -> PendingBatch:
        """Start edits of the selected image."""
        body = request_body(
            requests.EditFields,
            fields,
            instruction=instruction,
            **_batch(shot_id, model, models, fallback_models),
        )
        answer = self._transport.start("/workbench/editShotImage", body, idempotency_key, wait)
        return self._shown(PendingBatch.from_wire(answer))

    def restart(
        self,
        shot_id: str,
        *,
        model: str | ModelConfig | None = None,
        models: Sequence[str | ModelConfig] | None = None,
        fallback_models: Sequence[str] | None = None,
        idempotency_key: str | None = None,
        wait: int | None = None,
        **fields: Unpack[requests.RestartFields],
    ) -> PendingBatch:
        """Start new takes from the sketch."""
        body = request_body(
            requests.RestartFields, fields, **_batch(shot_id, model, models, fallback_models)
        )
        answer = self._transport.start("/workbench/restartFromSketch", body, idempotency_key, wait)
        return self._shown(PendingBatch.from_wire(answer))

    def chat(
        self,
        shot_id: str,
        message: str,
        *,
        count: int | None = None,
        model: str | ModelConfig | None = None,
        fallback_models: Sequence[str] | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.ChatFields],
    ) -> ChatReply:
        """`count` and the models are for the batch that the message may start."""
        reference = given(imageGenerationCount=count, modelConfig=_config(model, fallback_models))
        body = request_body(
            requests.ChatFields,
            fields,
            shotId=shot_id,
            message=message,
            referenceData=reference or None,
        )
        answer = self._transport.start("/workbench/guruChat", body, idempotency_key)
        reply = ChatReply.from_wire(answer)
        for called in reply.tool_results:
            self._shown(called.result)
        return reply

    def select_image(
        self, shot_id: str, image_id: str, **fields: Unpack[requests.SelectionFields]
    ) -> Shot:
        body = request_body(requests.SelectionFields, fields, shotId=shot_id, imageId=image_id)
        answer = self._transport.post("/workbench/updateShotImageSelection", body, repeatable=True)
        return self._shown(ShotAnswer.from_wire(answer)).shot

    def wait(
        self,
        submission: ShotSubmission | PendingBatch,
        *,
        timeout: float | None = None,
        poll_interval: float = POLL_SECONDS,
    ) -> Shot:
        """The shot once every image of the submission has completed or failed."""
        self._generations.wait(
            submission.generation_id, timeout=timeout, poll_interval=poll_interval
        )
        return self.get(submission.shot.id)

    def watch(
        self,
        submission: ShotSubmission | PendingBatch,
        *,
        timeout: float | None = None,
        poll_interval: float = POLL_SECONDS,
    ) -> Generator[Shot, None, None]:
        """Yield the shot now and as the submission's images end; the last one is final."""
        updates = self._generations.watch(
            submission.generation_id, timeout=timeout, poll_interval=poll_interval
        )
        shot, milestone = None, None
        with closing(updates):
            for update in updates:
                generation = update.generation
                reached = [generation.has_ended, *(p.has_ended for p in generation.predictions)]
                if reached != milestone and (latest := self.get(submission.shot.id)) != shot:
                    shot = latest
                    yield shot
                milestone = reached

    def follow(
        self, shot_id: str, *, timeout: float | None = None, poll_interval: float = POLL_SECONDS
    ) -> Generator[ShotView, None, None]:
        """Yield the shot grouped by batch, now and after each change, whoever makes it.

        It does not end by itself: leave the loop, or give a `timeout`.
        """
        return follow_shot(lambda: self.get(shot_id), self._events, timeout, poll_interval)

    def _shown(self, answer: _Answer) -> _Answer:
        self._watchers.tell(answer.shot)
        return answer


def _batch(
    shot_id: str,
    model: str | ModelConfig | None,
    models: Sequence[str | ModelConfig] | None,
    fallbacks: Sequence[str] | None,
) -> dict[str, Any]:
    return given(
        shotId=shot_id,
        modelConfig=_config(model, fallbacks) if models is None or model is not None else None,
        modelConfigs=None if models is None else [_config(each, fallbacks) for each in models],
    )


def _config(
    model: str | ModelConfig | None, fallbacks: Sequence[str] | None
) -> dict[str, Any] | None:
    if isinstance(model, ModelConfig):
        own = model.model_dump(by_alias=True, exclude_none=True)
    else:
        own = given(model=model)
    return as_json({"fallbackModels": fallbacks}) | own or None
