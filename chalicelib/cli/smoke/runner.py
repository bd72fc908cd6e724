"""Runs the steps, explains each failure, and cleans up."""

import time
from collections.abc import Callable, Mapping

from chalicelib.cli import interrupts
from chalicelib.cli.smoke import cleaning, steps
from chalicelib.cli.smoke.report import Report, Result
from chalicelib.cli.smoke.steps import STEPS, Step
from chalicelib.cli.smoke.trial import DRAFT, StepFailed, Trial, is_passing
from multitake import ClientError, ConnectionFailed, Multitake, ProblemError
from multitake.timing import Deadline

STEP_NAMES = tuple(step.name for step in STEPS)


def run(
    client: Multitake,
    *,
    model: str | None = None,
    skip: Mapping[str, str] | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> Report:
    """Test the stack that `client` talks to. It costs no model call unless `model` is given.

    `deploy` calls this last, on the main thread, with a key that it revokes afterwards. A key of
    an organization of its own keeps the test out of real users' queues, quotas and usage:

        with Multitake(api_url, key) as client:
            report = smoke.run(client, say=say)
        if not report.ok:
            raise MultitakeError(report.summary)

    `say` gets a line as each step ends; the caller prints `report.summary`. A failed step raises
    nothing. Ctrl-C and SIGTERM raise KeyboardInterrupt once the test has cleaned up, which needs
    the key, so revoke it in a `finally`.

    `skip` maps names in STEP_NAMES to the reason that each is not to run. Such a step is reported
    with `ok` None, and so is every step that needs it. Where media addresses lead straight to a
    bucket that anyone can read, skip `private_prefix` and `rendition`; skipping `media_url` skips
    all that concerns the CDN.
    """
    skip = skip or {}
    if unknown := sorted(set(skip) - set(STEP_NAMES)):
        raise ValueError(f"The smoke test has no step {', '.join(unknown)}.")
    trial = Trial(client, model or DRAFT)
    results: dict[str, Result] = {}

    def record(result: Result) -> None:
        results[result.name] = result
        say(str(result))

    def clean_up() -> None:
        started = time.monotonic()
        if left := cleaning.clean_up(trial, Deadline(steps.WAIT)):
            record(Result("cleanup", False, _ms_since(started), left))

    with interrupts.raised(), trial.sockets:
        try:
            for step in STEPS:
                reason = skip[step.name] if step.name in skip else _unmet_need(step, results)
                record(_take(step, trial) if reason is None else Result(step.name, None, 0, reason))
            clean_up()
        except BaseException:
            try:
                say("Removing what the smoke test made. Ctrl-C would leave it there.")
            finally:
                clean_up()
            raise
    return Report(list(results.values()))


def _unmet_need(step: Step, results: Mapping[str, Result]) -> str | None:
    unmet = [name for name in step.needs if not results[name].ok]
    return f"It needs {' and '.join(unmet)} to pass." if unmet else None


def _take(step: Step, trial: Trial) -> Result:
    is_paid = step.name == "batch" and trial.model != DRAFT
    wait = steps.PAID_BATCH_WAIT if is_paid else steps.WAITS.get(step.name, steps.WAIT)
    started = time.monotonic()
    try:
        detail = step.check(trial, Deadline(wait))
    except StepFailed as failure:
        seen, cause = failure.seen, failure.cause
    except ClientError as error:
        seen, cause = error.message, _cause_of(error, step)
    else:
        return Result(step.name, True, _ms_since(started), detail)
    detail = f"{seen.rstrip('.')}. Likely cause: {cause or step.cause}"
    return Result(step.name, False, _ms_since(started), detail)


def _cause_of(error: ClientError, step: Step) -> str | None:
    """The causes that are the same in every step."""
    if isinstance(error, ConnectionFailed) and step.name != "api":
        return (
            "this network cannot reach that host, or a new CloudFront name has not reached its "
            "DNS yet. Check your proxy and firewall, and run the test again."
        )
    if not isinstance(error, ProblemError):
        return None
    if error.status == 401:
        return (
            "the key is revoked, or is another stack's. Check MULTITAKE_API_KEY, or make one "
            "with `multitake keys create`."
        )
    if is_passing(error):
        return (
            "the api function fails, or is throttled. Look at its log, and at the account's "
            "Lambda concurrency quota, which can be as low as 10."
        )
    if error.status == 429:
        return "the organization is at one of its limits. Look at `multitake limits`."
    return None


def _ms_since(started: float) -> int:
    return round((time.monotonic() - started) * 1000)
