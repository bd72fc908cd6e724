"""The audit that watches the whole suite can fail, on each of its rules."""

import botocore.session
import pytest

from chalicelib.core.api import Api
from chalicelib.core.queues import Message
from chalicelib.providers.variables import SECRET_NAMES
from tests.harness import aws_rules, conformance

SESSION = botocore.session.get_session()
FACE = "\N{GRINNING FACE}"


def key(pk="p", sk="s"):
    return {"pk": {"S": pk}, "sk": {"S": sk}}


def put(**attributes):
    return "dynamodb", "PutItem", {"Item": key() | attributes}


def transaction(items):
    return (
        "dynamodb",
        "TransactWriteItems",
        {"TransactItems": [{"Put": {"Item": i}} for i in items]},
    )


def expression(operation, field, text, name, *values):
    given = {f":{number}": {"S": value} for number, value in enumerate(values)}
    params = {"ExpressionAttributeNames": {"#0": name}, "ExpressionAttributeValues": given}
    return "dynamodb", operation, {field: text, **params}


def query(text, *values):
    return expression("Query", "KeyConditionExpression", text, "sk", *values)


def update(text, *values):
    return expression("UpdateItem", "UpdateExpression", text, "list_sk", *values)


def batch_get(count):
    keys = [key(str(number)) for number in range(count)]
    return "dynamodb", "BatchGetItem", {"RequestItems": {"table": {"Keys": keys}}}


def filled(count):
    return transaction(key(str(n)) | {"a": {"B": bytes(400_000)}} for n in range(count))


def messages(count=1, **fields):
    entries = [{"Id": str(number), "MessageBody": "{}", **fields} for number in range(count)]
    return "sqs", "SendMessageBatch", {"Entries": entries}


def visibility(seconds):
    return "sqs", "ChangeMessageVisibility", {"VisibilityTimeout": seconds}


def put_object(**params):
    return "s3", "PutObject", params


def deletion(count):
    return "s3", "DeleteObjects", {"Delete": {"Objects": [{"Key": "k"}] * count}}


def frame(size):
    return "apigatewaymanagementapi", "PostToConnection", {"Data": bytes(size)}


def parameters(names):
    return "ssm", "GetParameters", {"Names": list(names)}


def index_read(consistent):
    return "dynamodb", "Query", {"IndexName": "due", "ConsistentRead": consistent}


def breaches(service, name, params, function="worker"):
    operation = SESSION.get_service_model(service).operation_model(name)
    return list(aws_rules.of_call(function, operation, params))


BETWEEN = "#0 BETWEEN :0 AND :1"
# Words of the complaint, a call that is legal, and its neighbour that is not.
EDGES = [
    ("key pk", put(**key(pk=FACE * 512)), put(**key(pk=FACE * 513))),
    ("key sk", put(**key(sk=FACE * 256)), put(**key(sk=FACE * 257))),
    ("key list_pk", put(list_pk={"S": "a"}), put(list_pk={"S": ""})),
    ("key list_sk", update("SET #0 = :0", "a"), update("SET #0 = :0", "a" * 1025)),
    ("key sk", query("#0 < :0", "a"), query("#0 < :0", "")),
    ("key sk", query("begins_with (#0, :0)", "a"), query("begins_with (#0, :0)", FACE * 257)),
    ("wrong way round", query(BETWEEN, "a", "a"), query(BETWEEN, "b", "a")),
    ("unused", query("#0 < :0", "a"), query("#0 < :0", "a", "b")),
    ("4 KB", query("#0 < :0".ljust(4096), "a"), query("#0 < :0".ljust(4097), "a")),
    ("consistently", index_read(False), index_read(True)),
    ("400 KB", put(a={"S": FACE * 102_000}), put(a={"S": FACE * 102_400})),
    ("set is empty", put(a={"SS": ["a"]}), put(a={"M": {"b": {"L": [{"SS": []}]}}})),
    ("38 digits", put(a={"N": "1" * 38}), put(a={"N": "1" * 39})),
    ("ttl", put(ttl={"N": "1800000000"}), put(ttl={"N": "1800000000000"})),
    ("twice", transaction([key("a"), key("b")]), transaction([key(), key()])),
    ("bounds", *(transaction(key(str(n)) for n in range(count)) for count in (100, 101))),
    ("4 MB", filled(10), filled(11)),
    ("bounds", batch_get(100), batch_get(101)),
    ("11 messages", messages(10), messages(11)),
    ("ids", messages(Id="a"), messages(2, Id="a")),
    ("1 MB", messages(MessageBody="a" * 2**20), messages(2, MessageBody="a" * 2**20)),
    ("character", messages(MessageBody=FACE), messages(MessageBody="\0")),
    ("delay", messages(DelaySeconds=900), messages(DelaySeconds=901)),
    ("group", messages(MessageGroupId="a"), messages(MessageGroupId="a b")),
    ("12 hours", visibility(43_200), visibility(43_201)),
    ("object's key", put_object(Key=FACE * 256), put_object(Key=FACE * 257)),
    ("2 KB", put_object(Metadata={"a": "b" * 2047}), put_object(Metadata={"a": "b" * 2048})),
    ("ASCII", put_object(Metadata={"a": "e"}), put_object(Metadata={"a": "é"})),
    ("no member", put_object(Key="k"), put_object(Name="k")),
    ("1,001 objects", deletion(1000), deletion(1001)),
    ("32 KB", frame(32_768), frame(32_769)),
    ("bounds", parameters(SECRET_NAMES), parameters("abcdefghijk")),
]


@pytest.mark.parametrize(("words", "legal", "illegal"), EDGES, ids=[edge[0] for edge in EDGES])
def test_a_rule_lies_between_the_legal_and_the_illegal(words, legal, illegal):
    assert breaches(*legal) == []
    [breach] = breaches(*illegal)
    assert words in breach


def test_nothing_may_be_posted_to_a_socket_that_is_still_connecting():
    assert breaches(*frame(1), function="socket_connect")


@pytest.fixture
def audit(pytestconfig):
    return pytestconfig.pluginmanager.get_plugin(conformance.PLUGIN)


def test_a_handlers_call_that_aws_would_refuse_fails_its_test(api, audit, queues, monkeypatch):
    entry = Message.entry
    monkeypatch.setattr(Message, "entry", lambda *given: entry(*given) | {"MessageBody": "\uffff"})
    generation = api.generate(width=16, height=16)["id"]
    api.post(f"/api/v1/generations/{generation}/cancel", 200)
    with pytest.raises(pytest.fail.Exception, match="api, SendMessageBatch: a message has"):
        audit.verify()


def test_an_answer_too_large_for_lambda_fails_its_test(api, audit, errors, monkeypatch):
    errors.expected = True
    monkeypatch.setattr(Api, "__call__", lambda *_: {"statusCode": 200, "body": '"' * 3_200_000})
    assert api.http.get("/api/v1/generations").status_code == 502
    with pytest.raises(pytest.fail.Exception, match="over Lambda's 6 MB"):
        audit.verify()
