"""A request's course: record it, start its generation once, hold the caller, and answer.

Every hop takes the same steps from the record, so any of them can be the one that starts an edit.
"""

import logging
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace

from chalice.app import Response

from chalicelib import generations
from chalicelib.core import clock, holding, host
from chalicelib.core.error_codes import STOPPING
from chalicelib.core.errors import ApiError, BadRequest, NotFound
from chalicelib.core.routing import Call, RawRequest
from chalicelib.generations import Batch
from chalicelib.media import imports, library
from chalicelib.media.records import MediaStatus
from chalicelib.openai_api import crowd, errors, hops, planning, records, results
from chalicelib.openai_api.bodies import Input, Sent
from chalicelib.openai_api.hops import Hop
from chalicelib.openai_api.records import ImageRequest

log = logging.getLogger(__name__)

# After this, an edit's inputs stay only for as long as its generation does.
INPUT_DAYS = 1
MOST_RETRIES = 999


def begin(call: Call, sent: Sent, raw: RawRequest) -> Response:
    deadline = time.monotonic() + hops.HOLD_SECONDS
    count = raw.headers.get("x-stainless-retry-count", "")
    retry = min(MOST_RETRIES, int(count[:4])) if count.isdecimal() else 0
    secret = records.secret_of(call.owner, sent.content)
    record = records.join(call.owner, secret, retry) if retry else None
    if record is None:
        planning.check(call.owner, sent)
        record = records.create(call.owner, secret, sent, retry)
    with ExitStack() as held:
        try:
            held.enter_context(crowd.place(is_new=not record.generation_id))
            if sent.inputs and not record.inputs:
                host.check()
                inputs = [(image.field, _imported(call, image)) for image in sent.inputs]
                kept = ImageRequest.inputs.set(ImageRequest.inputs | inputs)
                record = record.change([kept]).apply().record or record
        except Exception as error:
            _note_refusal(record, error)
            raise
        hop = Hop(secret, record.name, retry, hops.most_for(raw.headers))
        return _Visit(call, hop, record).hold(raw, deadline)


def resume(call: Call, hop_id: str, raw: RawRequest) -> Response:
    deadline = time.monotonic() + hops.HOLD_SECONDS
    hop = Hop.parse(hop_id)
    record = hop and ImageRequest.read(ImageRequest.key_of(call.owner, hop.secret, hop.name))
    if not hop or not record:
        raise NotFound("request")
    # This caller is still here, so the retry that took its record over was that of a twin.
    if record.retry > hop.retry and (
        other := records.join(call.owner, hop.secret, record.retry, answered=False)
    ):
        hop, record = replace(hop, name=other.name, retry=other.retry), other
    visit = _Visit(call, hop, record)
    # A hold can outlive its caller. So a request counts as answered only on a visit that has just
    # arrived, and one that sees the work end sends its caller round once more.
    if record.generation_id and visit.look():
        return visit.answer()
    record.note(seen_at=clock.now())
    with crowd.place(is_new=False):
        return visit.hold(raw, deadline)


def _is_stopping() -> bool:
    try:
        host.check()
    except ApiError as refusal:
        return refusal.code == STOPPING.code
    return False


def _note_refusal(record: ImageRequest, error: Exception) -> None:
    """A retry that follows must find this record, or it would take a twin's pictures."""
    if isinstance(error, ApiError) and not errors.may_pass(error):
        record.remove(ImageRequest.generation_id.does_not_exist()).apply()
    else:
        record.note(refused_at=clock.now())


def _imported(call: Call, image: Input) -> str:
    try:
        if isinstance(image.content, str):
            return imports.from_url(call, image.content, expires_in_days=INPUT_DAYS).id
        name = "".join(filter(str.isprintable, image.filename))[-200:].strip() or "image"
        return imports.from_bytes(call, image.content, name, expires_in_days=INPUT_DAYS).id
    except BadRequest as error:
        reason = error.fields[0][1] if error.fields else error.message
        raise BadRequest.field(image.field, reason, code=error.code) from None


@dataclass
class _Visit:
    call: Call
    hop: Hop
    record: ImageRequest
    batch: Batch | None = None

    def hold(self, raw: RawRequest, deadline: float) -> Response:
        try:
            holding.until(self._try(), self._try, lambda ended: ended or _is_stopping(), deadline)
        except ApiError as refusal:
            return errors.answer(refusal.as_told_to(self.call.owner.user))
        # A host that is stopping waits for its open requests, and would not take another hop.
        if not (self.batch and self.batch.ended) and _is_stopping():
            self.hop = replace(self.hop, left=0)
        if (
            not self.hop.left
            and self.batch
            and (self.batch.ended or results.has_pictures(self.batch))
        ):
            return self.answer()
        return hops.onward(replace(self.hop, generation_id=self.record.generation_id), raw)

    def look(self) -> bool:
        """Take the next step, if there is one. True once the generation has ended."""
        if not self.record.generation_id:
            self._start()
        if not self.record.generation_id:
            return False
        self.batch = generations.read_batch(self.record.generation_id)
        if self.batch is None or self.batch.generation.deleting:
            raise NotFound("generation")
        return self.batch.ended

    def answer(self) -> Response:
        assert self.batch is not None
        options = self.record.options(self.hop.secret)
        try:
            response = results.answer(self.call.owner, self.batch, options)
        except BadRequest as failure:
            response = errors.answer(failure)
        self.record.note(answered_at=clock.now())
        return response

    def _try(self) -> bool:
        """An unforeseen error may have followed a commit, so the caller is not told of it."""
        try:
            return self.look()
        except ApiError:
            raise
        except Exception:
            log.exception("A held request could not be taken further")
            time.sleep(min(1, hops.PAUSE_SECONDS))
            return False

    def _start(self) -> None:
        if self._has_started():
            return
        try:
            self._accept()
        except ApiError as error:
            # The refusal may be the doing of another try, which was accepted in the meantime.
            if not self._has_started():
                _note_refusal(self.record, error)
                raise

    def _has_started(self) -> bool:
        record = ImageRequest.read(self.record.key)
        if record is None:
            raise NotFound("request")
        self.record = record
        return bool(record.generation_id)

    def _accept(self) -> None:
        owner, record = self.call.owner, self.record
        if record.is_edit and not record.inputs:
            return
        for field, media_id in record.inputs or ():
            media = library.find(owner, media_id)
            if media.status == MediaStatus.PENDING:
                return
            if media.status == MediaStatus.REJECTED:
                raise BadRequest.field(field, media.error.message, code="invalid_image")
        host.check()
        plan = planning.plan(owner, record.options(self.hop.secret), record.inputs or ())
        batch = generations.draft_batch(owner, plan)
        started = record.setting(generation_id=batch.generation.id, refused_at=None)
        once = record.change(started, ImageRequest.generation_id.does_not_exist())
        if generations.accept_batch(batch, plan, [once]):
            self.record = record.but(generation_id=batch.generation.id)
