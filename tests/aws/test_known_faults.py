"""Faults that the users of similar systems have reported, each as the promise that rules it out."""

import json
import math

from tests.harness.api import EXTERNAL, at_once, named
from tests.harness.faults import aws_error, conflict

SMALL = {"width": 16, "height": 16}


def statuses(generation):
    return [prediction["status"] for prediction in generation["predictions"]]


def test_polling_sees_the_end_of_work_whose_events_never_arrive(api, faults):
    generation, (task,) = api.claimed()
    socket = api.socket().subscribe(f"generation:{generation}")
    lost = faults.on("PostToConnection", lambda call: (200, {}), times=math.inf)
    api.land(task)
    faults.clear()
    assert (len(lost.hits), socket.drain()) == (2, [])
    done = api.generation(generation)
    assert done["status"] == "COMPLETED"
    assert api.download(done["predictions"][0]["result_image_url"])


def test_one_version_orders_events_and_reads_however_late_they_come(api, faults):
    generation = api.generate(model=EXTERNAL)["id"]
    socket = api.socket().subscribe(f"generation:{generation}")
    reads = [api.generation(generation)]

    def finish_first(call):
        reads.append(api.get(f"/api/v1/generations/{generation}"))
        api.post(f"/api/v1/generations/{generation}/cancel", 200)

    faults.on("PostToConnection", finish_first)
    api.claim()
    reads.append(api.generation(generation))
    frames = socket.drain()
    pushed = [update["prediction"] for update in named(frames, "PREDICTION_UPDATED")]
    assert [(p["status"], p["version"]) for p in pushed] == [("ERROR", 3), ("GENERATING", 2)]
    assert pushed == [read["predictions"][0] for read in (reads[2], reads[1])]
    assert reads[0]["version"] < reads[1]["version"] < reads[2]["version"]
    assert named(frames, "GENERATION_UPDATED") == [{"generation": reads[2]}]


def test_work_outlives_its_socket_and_a_reconnect_replays_its_true_end(api):
    generation, (first, second) = api.claimed(2)
    topic = f"generation:{generation}"
    socket = api.socket().subscribe(topic)
    api.land(first)
    [seen] = socket.drain()
    socket.connection.close()
    api.land(second)
    replayed = api.socket().subscribe(topic, after=seen["cursor"]).drain()
    done = api.generation(generation)
    assert statuses(done) == ["COMPLETED", "COMPLETED"]
    assert named(replayed, "GENERATION_UPDATED")[-1] == {"generation": done}


def test_queue_handlers_can_push_to_a_socket(api, faults, queues):
    generation = api.generate(**SMALL)["id"]
    socket = api.socket().subscribe(f"generation:{generation}")
    queues.run()
    posting = {call.function for call in faults.calls if call.operation == "PostToConnection"}
    pushed = [u["prediction"]["status"] for u in named(socket.drain(), "PREDICTION_UPDATED")]
    assert ({"worker", "ingest"} <= posting, pushed) == (True, ["GENERATING", "COMPLETED"])


def test_a_failing_message_comes_back_alone_and_a_repeated_batch_pays_for_nothing(
    api, faults, queues
):
    generation = api.generate(batch_size=3, **SMALL)["id"]
    records = [
        {
            "messageId": str(number),
            "receiptHandle": str(number),
            "body": body,
            "attributes": {"ApproximateReceiveCount": "1"},
        }
        for number, body in enumerate(queues.tasks.take())
    ]
    task = json.loads(records[1]["body"])["id"]
    faults.breaks("*", when=lambda call: call.mentions(f"slot#0{task.split('-')[1]}"))
    faults.on("ChangeMessageVisibility", lambda call: aws_error("ReceiptHandleIsInvalid"))
    answers = [api.stack.invoke("worker", {"Records": records}) for _ in range(2)]
    assert [a["batchItemFailures"] for a in answers] == [[{"itemIdentifier": "1"}], []]
    queues.run()
    puts = [c for c in faults.calls if (c.function, c.operation) == ("worker", "PutObject")]
    made = [put for put in puts if put.mentions("compute/")]
    assert (len(made), statuses(api.generation(generation))) == (3, ["COMPLETED"] * 3)


def test_slots_that_finish_together_outlast_their_conflicts(api, faults, queues):
    generation, tasks = api.claimed(4)
    for task in tasks:
        api.put_result(task)
    rules = [faults.on(name, conflict, times=4) for name in ("TransactWriteItems", "UpdateItem")]
    landings = [lambda body=body: queues.ingest.deliver(body) for body in queues.ingest.take()]
    assert at_once(*landings) == [True] * 4
    assert [len(rule.hits) for rule in rules] == [4, 4]
    done, usage = api.generation(generation), api.get("/api/v1/usage")
    assert (done["status"], usage["images"], usage["open_slots"]) == ("COMPLETED", 4, 0)


def test_an_update_made_without_a_read_never_resets_a_version(api):
    shot = api.create_shot()["id"]
    seen = []

    def look():
        shown = api.shot(shot)
        image = shown["images"][0]
        generation = api.generation(image["generationId"])
        seen.append((shown["selectionVersion"], image["version"], generation["version"]))

    (task,) = api.takes(shot, 1)
    look()
    api.fail(task)
    look()
    assert api.retry(task["generation_id"], 0).status_code == 202
    look()
    api.land(*api.claim())
    look()
    api.land(*api.takes(shot, 1))
    look()
    selections, images, generations = zip(*seen, strict=True)
    assert (selections, images) == ((0, 0, 0, 1, 2), (1, 2, 3, 4, 4))
    assert generations[0] < generations[1] < generations[2] < generations[3] == generations[4]
