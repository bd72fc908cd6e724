"""`Prefer: wait` on a batch of takes."""

from collections.abc import Sequence

from chalicelib.core import waiting
from chalicelib.core.routing import Call
from chalicelib.shots import reading
from chalicelib.shots.records import ImageStatus, ShotImage
from chalicelib.shots.schemas import Pending, ShotWithJobs


def for_jobs(call: Call, answer: ShotWithJobs, deadline: float) -> ShotWithJobs:
    found = _settled(call, answer, answer.job.generationId, len(answer.jobs), deadline)
    return ShotWithJobs.of(*found) if found else answer


def for_pending(call: Call, answer: Pending, deadline: float) -> Pending:
    found = _settled(call, answer, answer.generationId, len(answer.placeholderJobIds), deadline)
    return Pending.of(*found) if found else answer


_Takes = tuple[reading.Board, Sequence[ShotImage]]


def _settled(
    call: Call, answer: ShotWithJobs | Pending, generation_id: str, size: int, deadline: float
) -> _Takes | None:
    """None if the shot could not be read again."""

    def read() -> _Takes | None:
        board = reading.find(call.owner, answer.shot.id)
        images = reading.batch_on(board, generation_id, size)
        return (board, images) if len(images) == size else None

    def ended(found: _Takes | None) -> bool:
        if found is None:
            return False
        board, images = found
        statuses = {image.status for image in images}
        # A take is selected just after it completes, which uses up its batch's claim.
        claims = board.shot.promotable.as_dict()
        to_select = ImageStatus.COMPLETED in statuses and generation_id in claims
        return ImageStatus.PROCESSING not in statuses and not to_select

    return waiting.for_end(None, read, ended, deadline)
