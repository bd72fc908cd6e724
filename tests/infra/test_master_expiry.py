"""A number of days for masters becomes a lifecycle rule on their prefix alone."""

import pytest

from chalicelib.deploy.template import merge
from tests.infra.test_merged_template import ROOT, sam  # noqa: F401


@pytest.mark.parametrize(("days", "expected"), [("0", []), ("30", [30])])
def test_the_setting_makes_the_rule(sam, days, expected):  # noqa: F811
    template = merge(sam, root=ROOT, stage="prod", variables={"MULTITAKE_MASTER_DAYS": days})
    rules = template["Resources"]["Bucket"]["Properties"]["LifecycleConfiguration"]["Rules"]
    assert [r["ExpirationInDays"] for r in rules if r.get("Prefix") == "masters/"] == expected
