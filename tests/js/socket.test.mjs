import assert from "node:assert/strict";
import { test } from "node:test";
import { connect, deaf, newShot, recorder, unique, until } from "./harness.mjs";

/** A topic, and a way to log one event on it. */
async function project(t) {
  const { client } = connect(t);
  const shot = await newShot(client);
  const publish = async () =>
    (await client.shots.update(shot.id, { description: unique() })).description;
  return { topic: `project:${shot.projectId}`, publish };
}

// A new subscriber also hears of the last few seconds, in which the shot was made.
const isPublished = (event) => event.data.data.shot.version > 1;

function listener() {
  const record = (event) => void (isPublished(event) && record.all.push((record.last = event)));
  record.all = [];
  return record;
}

const published = (events) => events.all.map((event) => event.data.data.shot.description);

test("subscribers share one socket, which closes with the last of them", async (t) => {
  const { client, tap } = connect(t);
  const { topic, publish } = await project(t);
  const [states, first, second] = [recorder(), listener(), listener()];
  client.onConnection(states);
  const [leaving, staying] = [first, second].map((heard) => client.subscribe(topic, heard));
  const ids = [await publish()];
  await until(() => first.last && second.last);
  leaving.close();
  ids.push(await publish());
  await until(() => second.all.length === 2);
  assert.deepEqual([published(first), published(second)], [ids.slice(0, 1), ids]);
  staying.close();
  await until(() => states.last === "idle");
  assert.deepEqual(states.all, ["idle", "connecting", "open", "idle"]);
  assert.equal(tap.sockets.length, 1);
});

test("a new socket replays what was missed, and repeats are dropped", async (t) => {
  const { client, tap } = connect(t);
  const { topic, publish } = await project(t);
  const events = listener();
  client.subscribe(topic, events);
  await tap.subscribed(topic);
  tap.incoming = deaf;
  const missed = await publish();
  await until(() => tap.heard.some((frame) => frame.data && isPublished(frame)));
  // A live event overtakes the one that was missed.
  tap.incoming = (frame) => [frame, frame];
  const overtaking = await publish();
  await until(() => events.last);
  tap.cut();
  await until(() => events.all.length === 2);
  const last = await publish();
  await until(() => published(events).includes(last));
  assert.deepEqual(published(events), [overtaking, missed, last]);
  const [before, after] = tap.sent.filter(({ type }) => type === "subscribe");
  assert.equal(after.after, before.after);
});

test("a silent peer is replaced, from the cursor that a pong had settled", async (t) => {
  const { client, tap } = connect(t, { timing: { ping: 20, pong: 1_000 } });
  const { topic, publish } = await project(t);
  const events = listener();
  client.subscribe(topic, events, { after: "0" });
  await publish();
  await until(() => events.last);
  const heard = tap.heard.length;
  await until(() => tap.heard.slice(heard).filter(({ type }) => type === "pong").length > 2);
  const sockets = tap.sockets.length;
  tap.incoming = (frame) => (tap.sockets.length > sockets ? [frame] : []);
  await until(() => tap.sent.some(({ after }) => after === events.last.cursor));
  assert.ok(tap.sockets.length > sockets);
});

test("a truncated event is fetched whole, even if the first fetch fails", async (t) => {
  const { client, tap } = connect(t, { maxRetries: 0 });
  const { topic, publish } = await project(t);
  tap.incoming = (frame) => [
    frame.data ? { ...frame, truncated: true, data: { ...frame.data, data: undefined } } : frame,
  ];
  tap.fetch = async (address, request) => {
    if (!address.includes("/events")) return fetch(address, request);
    tap.fetch = fetch;
    throw new TypeError("the line went dead");
  };
  const events = listener();
  client.subscribe(topic, events);
  const id = await publish();
  await until(() => events.last);
  assert.deepEqual(published(events), [id]);
  assert.equal(tap.sockets.length, 2);
});

test("an unsubscribe that the server handles late does not silence a new subscriber", async (t) => {
  const { client, tap } = connect(t);
  const { topic, publish } = await project(t);
  const events = listener();
  client.subscribe(topic, events);
  await tap.subscribed(topic);
  tap.sockets[0].send(JSON.stringify({ type: "unsubscribe", topic }));
  await until(() => tap.heard.some(({ type }) => type === "unsubscribed"));
  const id = await publish();
  await until(() => events.last);
  assert.deepEqual(published(events), [id]);
});

test("the browser's online event cuts the backoff short", async (t) => {
  const window = new EventTarget();
  for (const name of ["addEventListener", "removeEventListener"]) {
    globalThis[name] = window[name].bind(window);
  }
  const { client, tap } = connect(t, { timing: { backoff: 600_000 } });
  const states = recorder();
  client.onConnection(states);
  client.subscribe(`project:${unique()}`, recorder());
  await until(() => states.last === "open");
  window.dispatchEvent(new Event("offline"));
  window.dispatchEvent(new Event("online"));
  assert.match(tap.requests[1].path, /socket-tickets/);
  await until(() => states.last === "open");
  assert.deepEqual(states.all, ["idle", "connecting", "open", "offline", "open"]);
});

test("a refused cursor, topic or key is reported", async (t) => {
  const late = () => connect(t).client.subscribe("project:film", recorder(), { after: "today" });
  assert.throws(late, { code: "bad_cursor" });
  const [topic, key] = [recorder(), recorder()];
  connect(t).client.subscribe("generation:none", recorder(), { onError: topic });
  const stranger = connect(t, { apiKey: "wrong" });
  stranger.client.subscribe("project:film", recorder(), { onError: key });
  await until(() => topic.last && stranger.tap.requests.length > 2);
  assert.equal(topic.last.code, "not_found");
  assert.deepEqual(
    key.all.map(({ status }) => status),
    [401],
  );
});

test("a callback that throws is reported, and later events still come", async (t) => {
  const reported = t.mock.method(console, "error", () => {});
  const { client } = connect(t);
  const { topic, publish } = await project(t);
  client.subscribe(topic, (event) => isPublished(event) && assert.fail("the app's own fault"));
  await publish();
  await publish();
  await until(() => reported.mock.callCount() === 2);
  assert.equal(reported.mock.calls[1].arguments[0].message, "the app's own fault");
});

test("the gateway's word that a subscribe died means subscribing again", async (t) => {
  const { client, tap } = connect(t);
  const { topic, publish } = await project(t);
  const missed = await publish();
  const died = { message: "Internal server error", connectionId: "abc=" };
  tap.incoming = (frame) => [frame.data && tap.sockets.length === 1 ? died : frame];
  const events = listener();
  client.subscribe(topic, events, { after: "0" });
  await until(() => published(events).includes(missed));
  assert.equal(tap.sockets.length, 2);
});
