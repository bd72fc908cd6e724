"""What a deploy takes from the account and from the deploy before it. Nothing is compiled."""

import io
import json
import sys
import zipfile
from types import SimpleNamespace

import botocore.session
import pytest
from botocore.exceptions import ClientError

from chalicelib.core.errors import ConfigurationError
from chalicelib.deploy import package, release
from chalicelib.deploy.account import Account
from chalicelib.deploy.configuration import MODELS_FILE, Changes
from chalicelib.deploy.package import bundle
from chalicelib.deploy.package.interpreter import Interpreter
from tests.cli.running import ROOT
from tests.infra.test_real_accounts import caps, throttles

CONCURRENCY = "MULTITAKE_LAMBDA_CONCURRENCY"


class Cloud:
    """A stack, and every client of its account."""

    name, stage = "multitake-dev", "dev"
    meta = SimpleNamespace(endpoint_url="https://s3")

    def __init__(self):
        self.quota, self.refused = 1000, set()
        self.objects, self.document, self.said = {}, None, ""
        self.account = Account(botocore.session.get_session(), "1", "eu-west-1")

    def deploy(self, architecture=None, unset=(), **shell):
        lines = []
        python = Interpreter(sys.executable, "3.13")
        release.deploy(ROOT, self, python, architecture, Changes.read(shell, unset), lines.append)
        self.said = "\n".join(lines)
        return self.document

    def zip(self):
        key = package.functions(self.document)[0]["CodeUri"].split("/", 3)[3]
        return zipfile.ZipFile(io.BytesIO(self.objects[key]))

    def template(self):
        return self.document

    def apply(self, url, say):
        self.document = json.loads(self.objects[url.split("/", 4)[4]])
        return True

    def outputs(self):
        return {"BucketName": "data", "TableName": "table"}

    def get_account_settings(self):
        self._allow("quotas")
        limits = {"ConcurrentExecutions": self.quota + 100}
        return {"AccountLimit": limits | {"UnreservedConcurrentExecutions": self.quota}}

    def get_account(self):
        self._allow("quotas")
        return {"throttleSettings": {"rateLimit": 10_000.0, "burstLimit": 5000}}

    def put_object(self, Bucket, Key, Body, **_):
        self._allow(Bucket)
        self.objects[Key] = Body

    def get_object(self, Key, **_):
        return {"Body": io.BytesIO(self.objects[Key])}

    def get_item(self, TableName, **_):
        self._allow(TableName)
        return {"Item": {}}

    def _allow(self, what):
        if what in self.refused:
            raise ClientError({"Error": {"Code": "AccessDeniedException"}}, what)

    def _nothing(self, **_):
        return {"Parameters": []}

    check_deployable = head_bucket = put_public_access_block = _nothing
    list_objects_v2 = get_parameters = _nothing


@pytest.fixture
def cloud(monkeypatch):
    def build(root, target, out, say, extra):
        with zipfile.ZipFile(out, "w") as archive:
            for name, source in extra.items():
                archive.writestr(zipfile.ZipInfo(str(name)), source.read_bytes())

    made = Cloud()
    monkeypatch.setattr(bundle, "build", build)
    monkeypatch.setattr(Account, "client", lambda self, service: made)
    return made


def test_the_quota_sizes_the_caps_and_a_raised_one_is_picked_up(cloud):
    cloud.quota = 10
    assert caps(cloud.deploy()) == [4, 2, 2]
    assert "request-service-quota-increase" in cloud.said
    cloud.quota = 1000
    assert caps(cloud.deploy()) == [600, 200, 50]
    assert throttles(cloud.document) == [(200, 400), (1000, 2000)]
    assert "request-service-quota-increase" not in cloud.said


def test_the_setting_wins_until_it_is_unset(cloud):
    cloud.quota = 10
    assert caps(cloud.deploy(**{CONCURRENCY: "1000"})) == [600, 200, 50]
    assert "allows only 10" in cloud.said
    assert caps(cloud.deploy()) == [600, 200, 50]
    assert caps(cloud.deploy(unset=[CONCURRENCY])) == [4, 2, 2]


def test_a_refused_look_up_stops_nothing_and_keeps_the_last_quota(cloud):
    cloud.refused = {"quotas"}
    assert caps(cloud.deploy()) == [600, 200, 50]
    assert "lambda:GetAccountSettings" in cloud.said
    cloud.refused, cloud.quota = set(), 100
    cloud.deploy()
    cloud.refused = {"quotas"}
    assert caps(cloud.deploy()) == caps(cloud.deploy()) == [60, 20, 5]


def test_a_region_without_cloudfront_is_refused_before_the_build(cloud):
    cloud.account = Account(cloud.account.session, "1", "us-gov-west-1")
    with pytest.raises(ConfigurationError, match=r"CloudFront.*us-gov-west-1"):
        cloud.deploy()
    assert cloud.objects == {}


def test_the_architecture_is_kept_until_another_is_given(cloud):
    given = [None, "x86_64", None, "arm64", None]
    found = [package.functions(cloud.deploy(each))[0]["Architectures"] for each in given]
    assert found == [["arm64"], ["x86_64"], ["x86_64"], ["arm64"], ["arm64"]]


def test_the_models_file_is_kept_replaced_or_unset(cloud, tmp_path):
    for price in (1, 2):
        text = f'[[model]]\nid = "local/draft"\nprice = {price}'
        (path := tmp_path / f"{price}.toml").write_text(text)
        first = cloud.deploy(**{MODELS_FILE: str(path)})
        path.unlink()
        assert cloud.deploy() == first
        assert cloud.zip().read(package.OWN_MODELS).decode() == text
        assert f"{MODELS_FILE}={package.OWN_MODELS} (kept)" in cloud.said

    assert MODELS_FILE not in str(cloud.deploy(unset=[MODELS_FILE]))
    assert cloud.zip().namelist() == []


def test_a_refused_upload_of_the_studio_is_said_and_made_up_for_later(cloud):
    cloud.refused = {"data"}
    cloud.deploy()
    assert "s3:PutObject on data/studio/*" in cloud.said
    cloud.refused = set()
    cloud.deploy()
    assert any(key.startswith("studio/") for key in cloud.objects)


def test_a_table_that_cannot_be_read_stops_nothing_and_says_what_to_allow(cloud):
    cloud.refused = {"table"}
    cloud.deploy()
    assert "Allow GetItem, Scan, UpdateItem and PutItem on the table table" in cloud.said
    assert "may be missing from GET /api/v1/media" in cloud.said
    assert "may be missing from GET /workbench/projects" in cloud.said


def test_a_deploy_places_older_shots_and_says_how_many(cloud, monkeypatch):
    left = {"table": 1200}
    monkeypatch.setattr(release, "place_older_shots", lambda _, table: left.pop(table, 0))
    cloud.deploy()
    assert "Gave 1,200 older shots their positions" in cloud.said
    cloud.deploy()
    assert "older shots" not in cloud.said


def test_a_kept_issuer_is_warned_of_until_a_role_is_chosen(cloud):
    cloud.deploy(MULTITAKE_OIDC_ISSUER="https://id.example", MULTITAKE_OIDC_AUDIENCE="web")
    cloud.deploy()
    assert "Warning: everyone who signs in at https://id.example is an admin" in cloud.said
    cloud.deploy(MULTITAKE_OIDC_ROLE="user")
    assert "everyone who signs in" not in cloud.said
