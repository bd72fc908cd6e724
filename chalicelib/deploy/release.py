"""Deploying a stage. Every step can be repeated, so a deploy that died is simply run again."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.accounts.credentials import warnings_about
from chalicelib.core.errors import Busy
from chalicelib.core.settings import Settings
from chalicelib.deploy import package, preflight, studio
from chalicelib.deploy.artifacts import Artifacts
from chalicelib.deploy.configuration import MODELS_FILE, Changes, SecretStore
from chalicelib.deploy.deployed import Deployed
from chalicelib.deploy.package.bundle import Target
from chalicelib.deploy.package.interpreter import Interpreter
from chalicelib.deploy.stack import Say, Stack
from chalicelib.deploy.template.capacity import Quotas
from chalicelib.media import backfill
from chalicelib.shots.backfill import place_older_shots

DEFAULT_ARCHITECTURE = "arm64"


def deploy(
    root: Path,
    stack: Stack,
    python: Interpreter,
    architecture: str | None,
    changes: Changes,
    say: Say,
) -> None:
    """Without an `architecture`, the stack keeps the one it has."""
    stack.check_deployable()
    deployed = Deployed.of(stack)
    target = Target(python, architecture or deployed.architecture or DEFAULT_ARCHITECTURE)
    store = SecretStore(stack.account, stack.stage)
    with tempfile.TemporaryDirectory() as scratch:
        kept = dict(deployed.variables)
        if MODELS_FILE in kept.keys() - changes.variables.keys() - changes.unset:
            kept[MODELS_FILE] = str(deployed.fetch_models_file(stack.account, Path(scratch)))
        variables = changes.variables_over(kept)
        secret_names = sorted({*store.names(), *changes.secrets} - changes.unset)

        say(f"Deploying {stack.name} to account {stack.account.id} in {stack.account.region}.")
        is_kept = deployed.architecture and not architecture
        say(f"Architecture: {target.architecture}{' (kept)' if is_kept else ''}")
        say(f"Settings:{'' if variables else ' the defaults'}")
        for name in variables:
            say(f"  {name}={changes.variables.get(name) or deployed.variables[name] + ' (kept)'}")
        say(f"Secrets in {store.path}:{'' if secret_names else ' none'}")
        for name in secret_names:
            say(f"  {name} ({'from this shell' if name in changes.secrets else 'kept'})")

        chosen = Settings.from_environment(variables)
        for warning in warnings_about(chosen):
            say(warning)
        quotas = preflight.look(stack.account, chosen, deployed.lambda_quota, say)
        template_url = _publish(root, stack, target, variables, quotas, say)

    if not stack.apply(template_url, say):
        say("No changes to the stack.")
    # Only now, so that a deploy that rolls back leaves the secrets as they were too.
    store.put(changes.secrets)
    store.delete(changes.unset)
    _upload_studio(stack, say)
    _list_older_media(stack, say)
    _place_older_shots(stack, say)


def _publish(
    root: Path, stack: Stack, target: Target, variables: Mapping[str, str], quotas: Quotas, say: Say
) -> str:
    """Build and upload the package, and return the template's URL."""
    artifacts = Artifacts(stack.account, stack.stage)
    artifacts.prepare()
    with tempfile.TemporaryDirectory() as out:
        document = package.write(
            root,
            Path(out),
            stage=stack.stage,
            target=target,
            variables=variables,
            quotas=quotas,
            say=say,
        )
        say(f"Uploading to {artifacts.bucket}.")
        code = artifacts.put(Path(out, package.ZIP).read_bytes(), "zip")
    for function in package.functions(document):
        function["CodeUri"] = f"s3://{artifacts.bucket}/{code}"
    return artifacts.url(artifacts.put(package.serialized(document), "json"))


def _upload_studio(stack: Stack, say: Say) -> None:
    bucket = stack.outputs()["BucketName"]
    try:
        studio.upload(stack.account.client("s3"), bucket)
    except (BotoCoreError, ClientError) as error:
        say(
            "The studio's files could not be stored for the CDN, so it loads slowly, from the API. "
            f"Allow s3:PutObject on {bucket}/studio/*, and deploy again. {error}"
        )


def _place_older_shots(stack: Stack, say: Say) -> None:
    table = stack.outputs()["TableName"]
    try:
        count = place_older_shots(stack.account.client("dynamodb"), table)
    except (BotoCoreError, ClientError, Busy) as error:
        say(
            "Projects from before this release may be missing from GET /workbench/projects. Allow "
            f"GetItem, Scan, UpdateItem and PutItem on the table {table}, and deploy again. {error}"
        )
    else:
        if count:
            say(f"Gave {count:,} older shots their positions, and listed their projects.")


def _list_older_media(stack: Stack, say: Say) -> None:
    table = stack.outputs()["TableName"]
    try:
        count = backfill.list_older_media(stack.account.client("dynamodb"), table)
    except (BotoCoreError, ClientError) as error:
        say(
            "Media from before this release may be missing from GET /api/v1/media. Allow GetItem, "
            f"Scan, UpdateItem and PutItem on the table {table}, and deploy again. {error}"
        )
    else:
        if count:
            say(f"Put {count:,} older media records on their lists.")
