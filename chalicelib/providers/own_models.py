"""The models that an organization has added. While the setting is off they are kept, unused."""

from chalicelib.core import ids
from chalicelib.core.attributes import PackedAttribute
from chalicelib.core.errors import BadRequest, Conflict, Forbidden, NotFound
from chalicelib.core.settings import PREFIX, settings
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import tries
from chalicelib.providers import own_entries, table
from chalicelib.providers.models import Model
from chalicelib.providers.own_entries import ModelEntry

MAX_MODELS = 50


class OwnModels(Record, discriminator="own-models"):
    """One record has them all, so one read finds any, and one condition holds their number."""

    # Each whole entry by its id, oldest first.
    entries = PackedAttribute()

    @staticmethod
    def key_of(org: str) -> Key:
        return ids.key("models", org), "models"


def of(org: str) -> dict[str, Model]:
    """An id that the server's table has gained since is the server's."""
    record = OwnModels.read(OwnModels.key_of(org)) if settings().org_models else None
    return {
        model_id: Model.model_validate(entry)
        for model_id, entry in (record.entries if record else {}).items()
        if not table.reserves(model_id)
    }


def add(org: str, entry: ModelEntry) -> Model:
    _require_allowed()
    known = table.models() | of(org)
    if entry.like is not None and entry.like not in known:
        message = f"there is no model {entry.like!r}. GET /api/v1/models lists them"
        raise BadRequest.field("like", message, code="unknown_model")
    if entry.id.lower() in map(str.lower, filter(table.reserves, table.models())):
        raise _taken(f"{entry.id!r} is one of the server's models, which cannot be changed here")
    model = own_entries.model_of(entry, known.get(entry.like or ""))
    if fault := table.fault_of_fallback(model, known):
        raise BadRequest.field("fallback", fault, code="unknown_model")
    whole, key = own_entries.stored(model), OwnModels.key_of(org)
    for _ in tries():
        record = OwnModels.read(key)
        entries = record.entries if record else {}
        if entries.get(model.id) == whole:
            break
        if model.id in entries:
            raise _taken(f"{model.id!r} has been added already. To change it, remove it first")
        if len(entries) >= MAX_MODELS:
            message = f"An organization can have {MAX_MODELS} models of its own. Remove one first."
            raise Conflict(message, code="too_many_models")
        more = entries | {model.id: whole}
        write = record.but(entries=more).replace() if record else None
        if (write or OwnModels.at(key, entries=more).create()).apply().won:
            break
    return model


def remove(org: str, model_id: str) -> None:
    _require_allowed()
    for _ in tries():
        record = OwnModels.read(OwnModels.key_of(org))
        if record is None or model_id not in record.entries:
            raise NotFound("model among those that the organization has added")
        rest = {name: entry for name, entry in record.entries.items() if name != model_id}
        if record.but(entries=rest).replace().apply().won:
            return


def _taken(message: str) -> Conflict:
    return Conflict(f"id: {message}.", code="model_id_taken", fields=[("id", message)])


def _require_allowed() -> None:
    if not settings().org_models:
        raise Forbidden(
            "This server does not let an organization have models of its own, since they run with "
            f"its provider keys. Its operator can allow that with {PREFIX}ORG_MODELS=true."
        )
