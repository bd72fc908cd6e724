"""The lifecycle rule that expires masters, where the settings give them a number of days."""

from typing import Any

from chalicelib.core.settings import Settings
from chalicelib.media.bucket import MASTERS


def finish(resources: dict[str, Any], settings: Settings) -> None:
    if settings.master_days:
        rule = {"Id": "old-masters", "Status": "Enabled", "Prefix": MASTERS}
        rules = resources["Bucket"]["Properties"]["LifecycleConfiguration"]["Rules"]
        rules.append(rule | {"ExpirationInDays": settings.master_days})
