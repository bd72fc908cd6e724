import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bench import sizes
from chalicelib.core import sweeper
from chalicelib.core.errors import ConfigurationError
from chalicelib.core.settings import PREFIX, WIRING
from chalicelib.deploy.template import merge, sam_of
from chalicelib.deploy.template.gateways import ANY_METHOD
from chalicelib.events.webhooks import deliveries
from chalicelib.generations.state.records import LEASE
from chalicelib.media import orphans
from chalicelib.providers.variables import SECRET_NAMES

ROOT = Path(__file__).parents[2]
VARIABLES = {"MULTITAKE_CORS_ORIGINS": "https://app.example"}
CONSUMERS = {
    "Worker": "TasksQueue",
    "Ingest": "IngestQueue",
    "DeadTasks": "TasksDeadLetters",
    "DeadIngest": "IngestDeadLetters",
    "Webhooks": "WebhooksQueue",
}


@pytest.fixture(scope="module")
def sam():
    return sam_of(ROOT)


@pytest.fixture(scope="module")
def template(sam):
    return merge(sam, root=ROOT, stage="prod", variables=VARIABLES)


@pytest.fixture(scope="module")
def parts(template):
    return {name: part.get("Properties", {}) for name, part in template["Resources"].items()}


def of_type(template, kind):
    resources = template["Resources"]
    return {name: r["Properties"] for name, r in resources.items() if r["Type"] == f"AWS::{kind}"}


@pytest.fixture(scope="module")
def functions(template):
    return of_type(template, "Serverless::Function")


def statements(parts, function):
    (policy,) = parts[parts[function]["Role"]["Fn::GetAtt"][0]]["Policies"]
    return {s["Resource"]["Fn::Sub"]: s["Action"] for s in policy["PolicyDocument"]["Statement"]}


def lint(template, folder):
    path = folder / "template.json"
    path.write_text(json.dumps(template))
    linter = Path(sys.executable).with_name("cfn-lint")
    done = subprocess.run([linter, path], capture_output=True, text=True)
    return done.returncode, done.stdout


def test_cfn_lint_finds_nothing_and_so_no_circular_dependency(template, tmp_path):
    assert lint(template, tmp_path) == (0, "")


def test_the_merge_leaves_its_input_and_the_code_alone(sam, functions):
    assert sam == sam_of(ROOT)
    for name, function in functions.items():
        for key in ("CodeUri", "Runtime", "Architectures"):
            assert function[key] == sam["Resources"][name]["Properties"][key]


def test_every_function_is_wired_and_has_the_users_settings(template, functions):
    for logical_id, function in functions.items():
        variables = function["Environment"]["Variables"]
        # The distribution depends on this function.
        unknown = {"media_url", "distribution_id"} if logical_id == "Renditions" else set()
        assert (
            variables.keys() - {"MULTITAKE_CALLBACK_URL"}
            == {PREFIX + name.upper() for name in {*WIRING} - unknown} | VARIABLES.keys()
        )
        assert variables["MULTITAKE_SECRETS_PATH"] == "/multitake/prod"
        assert variables["MULTITAKE_SOCKET_URL"] == template["Outputs"]["SocketUrl"]["Value"]


@pytest.mark.parametrize("name", [*SECRET_NAMES, "MULTITAKE_TABLE"])
def test_a_secret_or_a_wire_is_not_taken_as_a_setting(sam, name):
    with pytest.raises(ConfigurationError, match=name) as refusal:
        merge(sam, root=ROOT, stage="prod", variables={name: "hunter2"})
    assert "hunter2" not in str(refusal.value)


def test_both_apis_are_throttled_at_the_stage_that_the_outputs_name(template, parts):
    rest, sockets = parts["RestAPI"], parts["WebsocketAPIStage"]
    assert rest["EndpointConfiguration"] == "REGIONAL"
    for limits in (rest["MethodSettings"][0], sockets["DefaultRouteSettings"]):
        assert 0 < limits["ThrottlingRateLimit"] <= limits["ThrottlingBurstLimit"]
    for output, stage in [("ApiUrl", rest), ("SocketUrl", sockets), ("ConnectionsUrl", sockets)]:
        assert template["Outputs"][output]["Value"]["Fn::Sub"].endswith(f"/{stage['StageName']}")


@pytest.mark.parametrize(
    ("given", "caps", "throttles"),
    [
        ({}, [600, 200, 50], [(200, 400), (1000, 1250)]),
        ({"LAMBDA_CONCURRENCY": "10", "API_RATE": "5"}, [4, 2, 2], [(5, 10), (1000, 1250)]),
        (
            {"LAMBDA_CONCURRENCY": "3000", "API_RATE": "2000", "SOCKET_RATE": "6000"},
            [1000, 600, 150],
            [(2000, 1250), (6000, 5000)],
        ),
    ],
)
def test_the_settings_size_the_caps_and_the_throttles(sam, given, caps, throttles):
    variables = {PREFIX + name: value for name, value in given.items()}
    resources = merge(sam, root=ROOT, stage="prod", variables=variables)["Resources"]
    assert caps == [
        event["Properties"]["ScalingConfig"]["MaximumConcurrency"]
        for name in ("Worker", "Ingest", "Webhooks")
        for event in resources[name]["Properties"]["Events"].values()
    ]
    (rest,) = resources["RestAPI"]["Properties"]["MethodSettings"]
    sockets = resources["WebsocketAPIStage"]["Properties"]["DefaultRouteSettings"]
    found = [(t["ThrottlingRateLimit"], t["ThrottlingBurstLimit"]) for t in (rest, sockets)]
    assert found == throttles


def test_provisioned_pollers_replace_only_a_cap_that_lambda_would_refuse(sam, tmp_path):
    given = {"LAMBDA_CONCURRENCY": "5000", "PROVISIONED_POLLERS": "true"}
    variables = {PREFIX + name: value for name, value in given.items()}
    template = merge(sam, root=ROOT, stage="prod", variables=variables)

    worker, ingest = (
        event["Properties"]
        for name in ("Worker", "Ingest")
        for event in template["Resources"][name]["Properties"]["Events"].values()
    )
    assert worker["ProvisionedPollerConfig"] == {"MinimumPollers": 2, "MaximumPollers": 300}
    assert ingest["ScalingConfig"] == {"MaximumConcurrency": 1000}
    assert "ScalingConfig" not in worker
    assert "ProvisionedPollerConfig" not in ingest
    assert lint(template, tmp_path) == (0, "")


def test_the_gateways_own_answers_are_problems_and_an_unknown_path_is_404(parts):
    swagger = parts["RestAPI"]["DefinitionBody"]
    answers = swagger["x-amazon-apigateway-gateway-responses"]
    unknown = swagger["paths"]["/{proxy+}"][ANY_METHOD]["x-amazon-apigateway-integration"]
    assert {"DEFAULT_4XX", "DEFAULT_5XX", "THROTTLED"} <= answers.keys()
    assert answers["MISSING_AUTHENTICATION_TOKEN"]["statusCode"] == "404"
    assert unknown["responses"]["default"]["statusCode"] == "404"
    for answer in (*answers.values(), unknown["responses"]["default"]):
        body = json.loads(answer["responseTemplates"]["application/json"])
        assert body.keys() == {"type", "title", "status", "detail", "code"}
        assert body["status"] == int(answer.get("statusCode", body["status"]))
        assert "'application/problem+json'" in answer["responseParameters"].values()
    assert all(ANY_METHOD in methods for methods in swagger["paths"].values())


def test_every_frame_goes_to_default_and_route_changes_go_live(template, parts):
    routes = of_type(template, "ApiGatewayV2::Route")
    assert {r["RouteKey"] for r in routes.values()} == {"$connect", "$default", "$disconnect"}
    assert parts["WebsocketAPIStage"]["AutoDeploy"]
    assert "DeploymentId" not in parts["WebsocketAPIStage"]
    assert set(template["Resources"]["WebsocketAPIStage"]["DependsOn"]) == routes.keys()


def test_the_table_is_on_demand_recoverable_and_expiring(parts):
    table = parts["Table"]
    assert table["BillingMode"] == "PAY_PER_REQUEST"
    assert table["PointInTimeRecoverySpecification"]["PointInTimeRecoveryEnabled"]
    assert table["TimeToLiveSpecification"] == {"AttributeName": "ttl", "Enabled": True}


def test_the_data_is_retained_under_names_that_a_later_stack_will_not_want(template, parts):
    for name in ("Table", "Bucket"):
        resource = template["Resources"][name]
        assert resource["DeletionPolicy"] == "RetainExceptOnCreate"
        assert resource["UpdateReplacePolicy"] == "Retain"
    assert "TableName" not in parts["Table"]
    assert "AWS::StackId" in json.dumps(parts["Bucket"]["BucketName"])


@pytest.mark.parametrize(("function", "queue"), CONSUMERS.items())
def test_a_queue_fits_the_function_that_reads_it(parts, function, queue):
    (event,) = parts[function]["Events"].values()
    assert event["Properties"]["Queue"] == {"Fn::GetAtt": [queue, "Arn"]}
    assert event["Properties"]["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
    assert parts[queue]["VisibilityTimeout"] == 6 * parts[function]["Timeout"]
    assert "sqs:ReceiveMessage" in statements(parts, function)[f"${{{queue}.Arn}}"]


@pytest.mark.parametrize("name", ["Tasks", "Ingest"])
def test_a_message_that_fails_five_times_is_a_dead_letter(parts, name):
    assert parts[f"{name}Queue"]["RedrivePolicy"] == {
        "deadLetterTargetArn": {"Fn::GetAtt": [f"{name}DeadLetters", "Arn"]},
        "maxReceiveCount": 5,
    }


def test_functions_have_the_time_and_memory_for_their_work(parts):
    assert parts["Worker"]["Timeout"] * 1000 < min(LEASE, orphans.LAST_WRITER)
    assert parts["Webhooks"]["Timeout"] * 1000 < deliveries.LEASE
    assert (parts["APIHandler"]["Timeout"], parts["APIHandler"]["MemorySize"]) == (29, 1769)
    assert [parts[name]["MemorySize"] for name in CONSUMERS] == [1769, 1769, 1769, 1769, 384]
    # A sweep counts its snooze from its own start.
    assert parts["Sweeper"]["Timeout"] * 1000 <= sweeper.SNOOZE


def test_the_benchmarks_read_the_sizes_that_are_deployed(functions):
    for function in functions.values():
        name = function["Handler"].removeprefix("app.").replace("app", "api")
        assert function["MemorySize"] == sizes.megabytes(name), name
        assert function["Timeout"] == sizes.timeout(name), name


def test_the_bucket_is_private_encrypted_and_tls_only(parts):
    bucket = parts["Bucket"]
    assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
    assert "AES256" in json.dumps(bucket["BucketEncryption"])
    policy = parts["BucketPolicy"]["PolicyDocument"]["Statement"]
    (denial,) = (s for s in policy if s["Effect"] == "Deny")
    assert (denial["Action"], denial["Principal"], len(denial["Resource"])) == ("s3:*", "*", 2)
    assert denial["Condition"] == {"Bool": {"aws:SecureTransport": "false"}}


def test_only_this_bucket_may_notify_ingest_and_may_from_its_first_moment(template, parts):
    (allowed,) = parts["IngestQueuePolicy"]["PolicyDocument"]["Statement"]
    name, values = parts["Bucket"]["BucketName"]["Fn::Sub"]
    source = allowed["Condition"]["ArnEquals"]["aws:SourceArn"]
    assert source == {"Fn::Sub": ["arn:${AWS::Partition}:s3:::" + name, values]}
    assert template["Resources"]["Bucket"]["DependsOn"] == "IngestQueuePolicy"


def test_only_files_that_wait_for_ingest_notify_and_only_they_and_exports_expire(parts):
    bucket = parts["Bucket"]
    watches = bucket["NotificationConfiguration"]["QueueConfigurations"]
    rules = bucket["LifecycleConfiguration"]["Rules"]
    watched = {watch["Filter"]["S3Key"]["Rules"][0]["Value"] for watch in watches}
    expiring = {rule.get("Prefix") for rule in rules if "ExpirationInDays" in rule}
    assert watched == expiring ^ {"exports/"} == {"compute/", "uploads/"}
    assert {"POST", "PUT"} <= set(bucket["CorsConfiguration"]["CorsRules"][0]["AllowedMethods"])


def test_cloudfront_reads_only_what_is_public(parts):
    policy = parts["BucketPolicy"]["PolicyDocument"]["Statement"]
    allowed = [s for s in policy if s["Effect"] == "Allow"]
    read = {s["Resource"]["Fn::Sub"] for s in allowed}
    assert read - {"${Bucket.Arn}/studio/*"} == {"${Bucket.Arn}/media/*"}
    assert all(s["Action"] == "s3:GetObject" for s in allowed)
    assert all("${MediaDistribution}" in json.dumps(s["Condition"]) for s in allowed)
    config = parts["MediaDistribution"]["DistributionConfig"]
    assert config["Origins"][0]["OriginAccessControlId"] == {"Fn::GetAtt": ["MediaAccess", "Id"]}
    policy_id = config["DefaultCacheBehavior"]["ResponseHeadersPolicyId"]["Ref"]
    headers = parts[policy_id]["ResponseHeadersPolicyConfig"]
    assert headers["CorsConfig"]["AccessControlAllowOrigins"] == {"Items": ["*"]}
    assert headers["SecurityHeadersConfig"]["ContentTypeOptions"] == {"Override": True}


def test_the_cdn_asks_the_function_only_for_exports_and_for_what_the_bucket_lacks(parts):
    config = parts["MediaDistribution"]["DistributionConfig"]
    media, exports = config["CacheBehaviors"]
    (group,) = config["OriginGroups"]["Items"]
    assert config["DefaultCacheBehavior"]["TargetOriginId"] == "bucket"
    assert (exports["PathPattern"], exports["TargetOriginId"]) == ("exports/*", "function")
    assert (media["PathPattern"], media["TargetOriginId"]) == ("media/*", group["Id"])
    assert [member["OriginId"] for member in group["Members"]["Items"]] == ["bucket", "function"]
    assert group["FailoverCriteria"]["StatusCodes"]["Items"] == [403, 404]
    # Or the function's redirect to the same address would loop.
    assert parts[media["CachePolicyId"]["Ref"]]["CachePolicyConfig"]["MinTTL"] == 0
    for behaviour in (media, exports):
        headers = parts[behaviour["ResponseHeadersPolicyId"]["Ref"]]["ResponseHeadersPolicyConfig"]
        assert headers["CorsConfig"]["AccessControlExposeHeaders"]["Items"] == [
            "Content-Disposition"
        ]
    patience = config["Origins"][1]["CustomOriginConfig"]["OriginReadTimeout"]
    assert parts["Renditions"]["Timeout"] < patience < orphans.LAST_WRITER / 1000


def test_only_this_distribution_may_call_the_function_url(template, parts):
    assert parts["RenditionsUrl"]["AuthType"] == "AWS_IAM"
    origin = parts["MediaDistribution"]["DistributionConfig"]["Origins"][1]
    access = parts[origin["OriginAccessControlId"]["Fn::GetAtt"][0]]["OriginAccessControlConfig"]
    assert (access["OriginAccessControlOriginType"], access["SigningBehavior"]) == (
        "lambda",
        "always",
    )
    allowed = [
        permission
        for permission in of_type(template, "Lambda::Permission").values()
        if "Renditions" in json.dumps(permission["FunctionName"])
    ]
    assert {p["Action"] for p in allowed} == {"lambda:InvokeFunctionUrl", "lambda:InvokeFunction"}
    for permission in allowed:
        assert permission["Principal"] == "cloudfront.amazonaws.com"
        assert permission["SourceArn"]["Fn::Sub"].endswith("/${MediaDistribution}")


def test_the_sweeper_runs_each_minute_and_the_worker_may_requeue_its_work(parts):
    (event,) = parts["Sweeper"]["Events"].values()
    assert event["Properties"]["Schedule"] == "rate(1 minute)"
    assert parts["Worker"]["RecursiveLoop"] == "Allow"
    assert "RecursiveLoop" not in parts["APIHandler"]


def test_each_function_has_its_own_role_and_expiring_logs(template, parts, functions):
    roles = sorted(function["Role"]["Fn::GetAtt"][0] for function in functions.values())
    assert roles == sorted(of_type(template, "IAM::Role"))
    for name, function in functions.items():
        logs = function["LoggingConfig"]["LogGroup"]["Ref"]
        granted = statements(parts, name)
        assert parts[logs]["RetentionInDays"] == 30
        assert granted[f"${{{logs}.Arn}}"] == ["logs:CreateLogStream", "logs:PutLogEvents"]
        assert not {"*", "${Bucket.Arn}/*", "${Bucket.Arn}/studio/*"} & granted.keys()
        assert not any("*" in action for actions in granted.values() for action in actions)


def test_a_function_that_reads_files_can_tell_a_missing_one(parts, functions):
    # The API only signs URLs for others to read.
    for name in functions.keys() - {"APIHandler"}:
        granted = statements(parts, name)
        reads = any("s3:GetObject" in actions for actions in granted.values())
        assert granted.get("${Bucket.Arn}") == (["s3:ListBucket"] if reads else None), name


def test_only_functions_that_accept_or_run_work_read_secrets(parts, functions):
    readers = {
        name: arn
        for name in functions
        for arn, actions in statements(parts, name).items()
        if "ssm:GetParameters" in actions
    }
    assert readers.keys() == {"APIHandler", "Worker", "WebsocketMessage"}
    assert all(arn.endswith(":parameter/multitake/${Stage}/*") for arn in readers.values())


def test_only_the_worker_invalidates_and_only_this_distribution(parts, functions):
    ((name, arn),) = (
        (name, arn)
        for name in functions
        for arn, actions in statements(parts, name).items()
        if "cloudfront:CreateInvalidation" in actions
    )
    assert name == "Worker"
    assert arn.endswith(":distribution/${MediaDistribution}")
    variables = functions[name]["Environment"]["Variables"]
    assert variables["MULTITAKE_DISTRIBUTION_ID"] == {"Ref": "MediaDistribution"}


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("  sweeper:", "  broom:", "function sweeper"), ("index/due", "shelf/due", "shelf/due")],
)
def test_a_mistake_in_the_roles_is_named(sam, tmp_path, old, new, named):
    roles = shutil.copytree(ROOT / "infra", tmp_path / "infra") / "roles.yaml"
    roles.write_text(roles.read_text().replace(old, new))
    with pytest.raises(ConfigurationError, match=named):
        merge(sam, root=tmp_path, stage="prod", variables={})


def test_alarms_reach_the_topic_and_the_operators_page(template):
    alarms = of_type(template, "CloudWatch::Alarm")
    ours = [alarm for alarm in alarms.values() if alarm.get("Namespace") == "Multitake"]
    assert {alarm["MetricName"] for alarm in ours} == {
        "DeadLetters",
        "OverdueWork",
        "Errors",
        "ProviderAccountFaults",
    }
    assert all(a["Dimensions"] == [{"Name": "stage", "Value": {"Ref": "Stage"}}] for a in ours)
    assert template["Parameters"]["Stage"]["Default"] == "prod"
    assert {"TasksDeadLettersStuckAlarm", "IngestDeadLettersStuckAlarm"} <= alarms.keys()
    page = (ROOT / "docs/how-to/operate.md").read_text()
    for name, alarm in alarms.items():
        assert alarm["AlarmActions"] == [{"Ref": "AlarmTopic"}]
        assert f"`{name}`" in page


def test_providers_call_back_to_the_api(template, functions):
    variables = functions["Worker"]["Environment"]["Variables"]
    assert variables["MULTITAKE_CALLBACK_URL"] == template["Outputs"]["ApiUrl"]["Value"]


def test_bedrock_is_granted_only_where_it_is_configured(sam, template):
    chosen = merge(
        sam, root=ROOT, stage="prod", variables={"MULTITAKE_BEDROCK_REGION": "us-west-2"}
    )
    assert "bedrock:InvokeModel" in str(chosen["Resources"]["WorkerRole"])
    assert "bedrock:InvokeModel" not in str(template)
