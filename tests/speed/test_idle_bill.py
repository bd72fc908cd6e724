"""The counts behind the idle bill. Nothing here is timed."""

import re
from pathlib import Path

import pytest

from bench import cost, standing

OPERATIONS = Path(__file__).parents[2] / "docs/how-to/operate.md"
DAY = 24 * 60 * 60


@pytest.fixture(scope="module")
def resources():
    return standing.resources()


def test_alarms_read_eleven_metrics_and_five_queues_are_polled(resources):
    assert (standing.alarm_metrics(resources), standing.polled_queues(resources)) == (11, 5)


@pytest.mark.parametrize(
    ("copied", "changes", "more"),
    [
        ("ErrorsAlarm", {}, 1),
        ("ErrorsAlarm", {"Period": 10}, 3),
        ("TasksDeadLettersStuckAlarm", {}, 2),
    ],
)
def test_a_new_alarm_adds_the_metrics_that_it_reads(resources, copied, changes, more):
    alarm = resources[copied] | {"Properties": resources[copied]["Properties"] | changes}
    before = standing.alarm_metrics(resources)
    assert standing.alarm_metrics(resources | {"New": alarm}) == before + more


@pytest.mark.parametrize(
    "resource",
    [
        {"Type": "AWS::KMS::Key"},
        {"Type": "AWS::CloudWatch::Dashboard"},
        {"Type": "AWS::Serverless::Function", "Properties": {"ProvisionedConcurrencyConfig": {}}},
    ],
)
def test_what_has_no_price_is_not_taken_for_free(resource):
    with pytest.raises(ValueError, match="New may be billed"):
        standing.require_priced({"New": resource})


def test_only_a_sweep_that_finds_work_keeps_a_metric_billed(api, queues, skip_time, resources):
    def swept():
        with cost.captured_logs() as logs:
            api.stack.sweeper.run()
        return standing.emitted(logs.getvalue())

    api.generate()
    # A day ago, nothing that other tests have left was due either.
    skip_time(-DAY)
    assert swept() == standing.defaulted(resources) == set()
    skip_time(DAY + 61)
    assert "OverdueWork" in swept()


def test_the_metrics_that_are_priced_are_those_that_the_operator_is_told_of():
    section = OPERATIONS.read_text().partition("## Metrics")[2].partition("\n## ")[0]
    listed = section.strip().partition("\n\n")[0]
    assert set(re.findall(r"`([A-Z]\w+)`", listed)) - {"Multitake"} == set(standing.METRICS)
