"""One stack's life on ministack. The tests run in order, and each builds on those before it."""

import base64
import io
import json
import platform
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
import urllib3
from PIL import Image
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from chalicelib.cli import smoke
from chalicelib.studio.files import site
from multitake import Multitake, ProblemError
from tests.deployed import front
from tests.deployed.emulator import REGION, ROOT, run
from tests.deployed.rewrites import SKIPPED
from tests.standins import gemini

STACK = "multitake-dev"
SECRET = gemini.Provider.key
ORIGIN = "https://studio.example"
ARCHITECTURE = {"aarch64": "arm64"}.get(platform.machine(), platform.machine())
DEPLOY = ("deploy", "--architecture", ARCHITECTURE)

pytestmark = [
    pytest.mark.skipif(platform.system() != "Linux", reason="The zip's wheels are for Linux."),
    pytest.mark.timeout(400),
]


@dataclass(frozen=True)
class Deployed:
    url: str
    key: str
    said: str


def printed(done):
    return dict(line.split("=", 1) for line in done.stdout.splitlines())


def outputs(emulator, stack=STACK):
    [found] = emulator.client("cloudformation").describe_stacks(StackName=stack)["Stacks"]
    return {output["OutputKey"]: output["OutputValue"] for output in found["Outputs"]}


def secrets(emulator, stage="dev"):
    found = emulator.client("ssm").get_parameters_by_path(
        Path=f"/multitake/{stage}", WithDecryption=True
    )
    return {p["Name"]: (p["Type"], p["Value"]) for p in found["Parameters"]}


def allowed_origin(deployed):
    answer = urllib3.request(
        "GET", f"{deployed.url}/health", headers={"Origin": ORIGIN}, timeout=60
    )
    assert answer.status == 200, answer.data
    return answer.headers.get("Access-Control-Allow-Origin")


def buckets(emulator):
    return [bucket["Name"] for bucket in emulator.client("s3").list_buckets()["Buckets"]]


@pytest.fixture(scope="module")
def provider():
    with gemini.Provider() as server:
        yield server


@pytest.fixture(scope="module")
def models_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "mine.toml"
    path.write_text(f'[[model]]\nid = "{gemini.Provider.model}"\nprice = 0.5')
    return str(path)


@pytest.fixture(scope="module")
def deployed(emulator, provider, models_file):
    done = emulator.multitake(
        *DEPLOY,
        **provider.environment,
        MULTITAKE_CORS_ORIGINS=ORIGIN,
        MULTITAKE_MODELS_FILE=models_file,
    )
    values = printed(done)
    return Deployed(values["MULTITAKE_URL"], values["MULTITAKE_API_KEY"], done.stdout + done.stderr)


def test_a_setting_reaches_the_handlers(emulator, deployed):
    assert allowed_origin(deployed) == ORIGIN
    assert outputs(emulator)["SocketUrl"] in deployed.said


def test_the_deploy_ends_with_the_smoke_test_and_skips_what_cannot_be_shown(deployed):
    steps = re.findall(r"^(ok|FAILED|skipped) +(\w+)", deployed.said, re.MULTILINE)
    assert steps == [("skipped" if name in SKIPPED else "ok", name) for name in smoke.STEP_NAMES]


def test_the_smoke_test_leaves_no_live_key_and_nothing_of_the_users(emulator, deployed):
    keys = json.loads(emulator.multitake("keys", "list", "--json").stdout)
    live = {key["org"]: key["revoked_at"] is None for key in keys}
    assert live == {"default": True, "multitake-smoke": False}
    with Multitake(deployed.url, deployed.key, timeout=90) as client:
        assert list(client.generations.list()) == []


def test_the_stack_is_in_its_region_and_fits_the_accounts_quota(emulator, deployed):
    sources = emulator.client("lambda").list_event_source_mappings()["EventSourceMappings"]
    assert {source["EventSourceArn"].split(":")[3] for source in sources} == {REGION}
    caps = [s["ScalingConfig"]["MaximumConcurrency"] for s in sources if s.get("ScalingConfig")]
    assert sorted(caps) == [2, 2, 4]


def test_the_studios_files_are_in_the_bucket(emulator, deployed):
    bucket = outputs(emulator)["BucketName"]
    stored = emulator.client("s3").list_objects_v2(Bucket=bucket, Prefix=f"{site().prefix}/")
    assert stored["KeyCount"] == len(site().files)


def test_the_studio_is_served_from_the_zip(emulator, deployed):
    page = httpx.get(f"{deployed.url}/", trust_env=False, timeout=90)
    [script] = re.findall(r'<script type="module" src="([^"]+)"', page.text)
    client = page.url.join(script).join("../client/index.js")

    answer = httpx.get(client, trust_env=False, timeout=90)

    assert "Multitake" in answer.text
    assert answer.headers["content-type"].startswith("text/javascript")
    socket = urlsplit(outputs(emulator)["SocketUrl"])
    assert f"{socket.scheme}://{socket.netloc}" in page.headers["content-security-policy"]


def test_the_main_job(emulator, deployed):
    with Multitake(deployed.url, deployed.key, timeout=90) as client:
        sketch = client.media.upload(ROOT / "samples/lighthouse.png")
        shot = client.shots.create("film", description="a lighthouse", sketch_media_id=sketch.id)
        with connect(client.events.create_ticket(), open_timeout=60, proxy=None) as socket:
            # With no `after` nothing is replayed, so whatever comes was pushed.
            socket.send(json.dumps({"type": "subscribe", "topic": "project:film"}))
            assert json.loads(socket.recv(60))["type"] == "subscribed"
            client.shots.generate_images(shot.id, count=4, seed=7, model="local/draft")
            while (event := json.loads(socket.recv(150))["data"])["event"] == "SHOT_CHANGED":
                pass
        shot = client.shots.get(shot.id)
        takes = {client.media.download(image.image_url) for image in shot.images}

    assert event["event"] == "SHOT_UPDATED"
    assert [job["status"] for job in event["data"]["jobs"]] == ["completed"] * 4
    assert sum(image.is_selected for image in shot.images) == shot.selection_version == 1
    assert [Image.open(io.BytesIO(take)).format for take in takes] == ["WEBP"] * 4


def test_the_function_behind_the_cdn_makes_a_rendition_that_goes_with_its_media(emulator, deployed):
    lambdas = emulator.client("lambda")
    functions = lambdas.list_functions()["Functions"]
    [name] = (each["FunctionName"] for each in functions if each["Handler"] == "app.renditions")
    with Multitake(deployed.url, deployed.key, timeout=90) as client:
        media = client.media.upload(ROOT / "samples/lighthouse.png")
        event = {
            "rawPath": f"/media/{media.id}/w128.jpg",
            "requestContext": {"http": {"method": "GET"}},
        }
        answer = json.load(lambdas.invoke(FunctionName=name, Payload=json.dumps(event))["Payload"])
        assert answer["statusCode"] == 200, answer
        url = media.url.replace("file.webp", "w128.jpg")
        stored = client.media.download(url)
        client.media.delete(media.id)
        with pytest.raises(ProblemError):
            client.media.download(url)

    assert base64.b64decode(answer["body"]) == stored
    image = Image.open(io.BytesIO(stored))
    assert (image.format, image.width) == ("JPEG", 128)


def test_a_deployed_key_and_model_table_make_a_providers_image(deployed, provider):
    with Multitake(deployed.url, deployed.key, timeout=90) as client:
        generation = client.generations.wait(client.generations.create(prompt="a harbour").id)
        assert (generation.status, len(provider.calls)) == ("COMPLETED", 1)
        assert client.usage.get().estimated_cost == 0.5


def test_openais_client_generates_and_edits(emulator, deployed):
    key = emulator.multitake("keys", "create", "--org", "openai").stdout.strip()
    asked = {"model": "local/draft", "prompt": "a harbour at night"}
    with front.client(emulator, deployed.url, key) as client:
        made = client.images.generate(**asked, n=2, size="512x256", output_format="jpeg")
        edited = client.images.edit(**asked, image=ROOT / "samples/lighthouse.png", size="256x256")

    pictures = [
        Image.open(io.BytesIO(base64.b64decode(i.b64_json))) for i in made.data + edited.data
    ]
    got = [(picture.format, *picture.size) for picture in pictures]
    assert got == [("JPEG", 512, 256), ("JPEG", 512, 256), ("PNG", 256, 256)]


def test_the_socket_refuses_a_wrong_ticket(emulator, deployed):
    with pytest.raises(InvalidStatus):
        connect(f"{outputs(emulator)['SocketUrl']}?ticket=wrong", open_timeout=60, proxy=None)


def test_a_key_is_created_then_revoked_with_its_socket(emulator, deployed):
    key = emulator.multitake("keys", "create", "--org", "acme").stdout.strip()
    with Multitake(deployed.url, key) as client:
        with connect(client.events.create_ticket(), open_timeout=60, proxy=None) as socket:
            emulator.multitake("keys", "revoke", key, "--stage", "dev")
            with pytest.raises(ConnectionClosed):
                socket.recv(30)
        with pytest.raises(ProblemError) as caught:
            client.events.create_ticket()
    assert caught.value.status == 401


def test_a_secret_is_in_parameter_store_and_nowhere_else(emulator, deployed):
    assert secrets(emulator) == {"/multitake/dev/GEMINI_API_KEY": ("SecureString", SECRET)}
    assert "GEMINI_API_KEY" in deployed.said
    template = emulator.client("cloudformation").get_template(StackName=STACK)
    functions = emulator.client("lambda").list_functions()
    assert SECRET not in f"{template}{functions}{deployed.said}{emulator.log.read_text()}"


def test_each_functions_log_has_a_crash_filter(emulator, deployed):
    functions = emulator.client("lambda").list_functions()["Functions"]
    filters = emulator.client("logs").describe_metric_filters()["metricFilters"]
    assert len({each["logGroupName"] for each in filters}) == len(functions) == 11
    [alarm] = (
        alarm
        for alarm in emulator.client("cloudwatch").describe_alarms()["MetricAlarms"]
        if alarm["MetricName"] == "Crashes"
    )
    namespaces = {each["metricTransformations"][0]["metricNamespace"] for each in filters}
    assert namespaces == {alarm["Namespace"]} == {"Multitake/dev"}


def test_deploying_from_a_bare_shell_changes_nothing(emulator, deployed, models_file):
    Path(models_file).unlink()
    done = emulator.multitake("deploy", "--no-smoke")
    assert f"Architecture: {ARCHITECTURE} (kept)" in done.stderr
    assert "No changes" in done.stderr
    assert f"MULTITAKE_CORS_ORIGINS={ORIGIN} (kept)" in done.stderr
    assert printed(done) == {"MULTITAKE_URL": deployed.url}
    assert list(secrets(emulator)) == ["/multitake/dev/GEMINI_API_KEY"]


def test_an_update_is_in_place_and_can_unset(emulator, deployed):
    before = outputs(emulator)
    done = emulator.multitake(
        *DEPLOY,
        "--unset",
        "MULTITAKE_CORS_ORIGINS",
        "--unset",
        "GEMINI_API_KEY",
        "--unset",
        "MULTITAKE_MODELS_FILE",
    )
    assert printed(done) == {"MULTITAKE_URL": deployed.url}
    assert outputs(emulator) == before
    assert allowed_origin(deployed) is None
    assert "MULTITAKE_MODELS_FILE" not in str(emulator.client("lambda").list_functions())
    assert secrets(emulator) == {}
    with Multitake(deployed.url, deployed.key) as client:
        assert [generation.status for generation in client.generations.list()] == ["COMPLETED"] * 2


def test_destroy_keeps_the_table_and_the_bucket(emulator, deployed):
    table, bucket = (outputs(emulator)[name] for name in ("TableName", "BucketName"))
    done = emulator.multitake("destroy")
    assert f"Kept the table {table}, the bucket {bucket}." in done.stderr
    assert emulator.client("lambda").list_functions()["Functions"] == []
    assert emulator.client("dynamodb").scan(TableName=table)["Count"] > 0
    assert emulator.client("s3").list_objects_v2(Bucket=bucket, Prefix="media/")["KeyCount"] >= 4
    assert "There is no stack" in emulator.multitake("destroy").stderr


def test_a_failed_stack_names_its_cause_until_it_is_destroyed(emulator):
    # Without the rewrites, ministack fails an alarm and rolls the stack back.
    def deploy():
        arguments = ("chalicelib.cli", *DEPLOY, "--stage", "other")
        return run(*arguments, endpoint=emulator.endpoint, status=1, FAL_KEY=SECRET).stderr

    complaint = deploy().splitlines()[-1]
    assert "ROLLBACK_COMPLETE" in complaint
    assert "Alarm (AWS::CloudWatch::Alarm) failed: " in complaint
    assert deploy().splitlines() == [complaint]
    assert secrets(emulator, "other") == {}
    assert "Kept" not in emulator.multitake("destroy", "--stage", "other").stderr


def test_a_missing_first_key_is_made_later_and_the_data_can_be_deleted(emulator):
    dynamodb = emulator.client("dynamodb")
    before = dynamodb.list_tables()["TableNames"], buckets(emulator)
    emulator.multitake(*DEPLOY, "--stage", "other", "--no-smoke", FAL_KEY=SECRET)
    table, bucket = (outputs(emulator, "multitake-other")[n] for n in ("TableName", "BucketName"))
    for item in dynamodb.scan(TableName=table)["Items"]:
        dynamodb.delete_item(TableName=table, Key={"pk": item["pk"], "sk": item["sk"]})
    emulator.client("s3").put_object(Bucket=bucket, Key="media/a", Body=b"")

    again = emulator.multitake(*DEPLOY, "--stage", "other", "--no-smoke")
    assert "MULTITAKE_API_KEY" in printed(again)
    emulator.multitake("destroy", "--stage", "other", "--delete-data", "--yes")

    assert (dynamodb.list_tables()["TableNames"], buckets(emulator)) == before
    assert secrets(emulator, "other") == {}
