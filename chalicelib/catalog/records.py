"""Catalog entries in the table."""

from pynamodb.attributes import ListAttribute, UnicodeAttribute

from chalicelib.accounts.sharing import ShareableRecord
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key

KINDS = ("subject", "product", "style", "guideline")


class Entry(ShareableRecord, discriminator="catalog_entry"):
    """The organization and the kind are in the key, so an id is found under no other."""

    name = UnicodeAttribute()
    description = UnicodeAttribute(default="")
    # The entry counts as one reference to each of these.
    media_ids: ListAttribute[str] = ListAttribute(default=list)
    created_at = IntegerAttribute()

    @staticmethod
    def key_of(owner: Owner, kind: str, entry_id: str) -> Key:
        return owner.organization.key("catalog", kind, entry_id), "entry"

    @staticmethod
    def list_of(owner: Owner, kind: str) -> str:
        return owner.organization.key("catalog", kind)
