import assert from "node:assert/strict";
import { test } from "node:test";
import { connect, machine, picture, recorder, unique, until } from "./harness.mjs";

const problem = (status, code) => Response.json({ detail: "No.", code }, { status });
const sent = (tap) => tap.requests.map(({ headers }) => headers.Authorization.slice(7));

/** A new user's client. `expire` waits until the server refuses the newest token. */
function user(t, { form = (answer) => answer, ttl_seconds = 900 } = {}) {
  const { tokens } = connect(t).client;
  const [user_id, minted] = [unique(), []];
  const backend = { ttl_seconds };
  async function apiKey() {
    minted.push(await tokens.create({ user_id, ttl_seconds: backend.ttl_seconds }));
    return form(minted.at(-1));
  }
  function expire() {
    backend.ttl_seconds = 900;
    return until(() => Date.now() > Date.parse(minted.at(-1).expires_at));
  }
  return { ...connect(t, { apiKey }), minted, expire, user_id };
}

test("requests share one token, in whichever form it comes", async (t) => {
  for (const form of [(a) => a, (a) => a.token, Response.json, (a) => new Response(a.token)]) {
    const { client, minted } = user(t, { form });
    await Promise.all([client.styles.list(), client.styles.list()]);
    await client.styles.list();
    assert.equal(minted.length, 1);
  }
});

test("a watcher and a subscriber get everything from the socket across an expiry", async (t) => {
  const rig = machine(t);
  const { client, tap, minted, expire } = user(t, { form: (a) => a.token, ttl_seconds: 2 });
  const { id } = await client.generations.create({ prompt: "a pier", model: rig.model });
  const [topic, heard] = [`generation:${id}`, recorder()];
  const watch = client.watchGeneration(id);
  client.subscribe(topic, heard, { after: "0" });
  await tap.subscribed(topic);
  const [task] = await rig.claim(1);
  await expire();
  const before = minted.length;

  await rig.land(task);

  assert.ok((await watch.done).predictions[0].result_image_url);
  await until(() => heard.all.some(({ data }) => data.data.generation?.status === "COMPLETED"));
  const ids = (events) => events.map((event) => event.id).sort();
  const { items } = await client.events.list(topic, { after: "0" });
  await until(() => heard.all.length >= items.length);
  assert.deepEqual(ids(heard.all), ids(items));
  assert.equal(minted.length, before + 1);
});

test("an upload and writes that meet an expiry share one renewal, and happen once", async (t) => {
  const { client, tap, minted } = user(t);
  await client.styles.list();
  tap.fetch = (address, request) =>
    request.headers?.Authorization === `Bearer ${minted[0].token}`
      ? problem(401, "unauthorized")
      : fetch(address, request);
  const [media] = await Promise.all([
    client.media.upload(picture),
    client.styles.create({ name: "noir" }),
    client.events.ticket(),
  ]);
  assert.equal(media.status, "READY");
  assert.equal((await client.styles.list()).items.length, 1);
  assert.equal(minted.length, 2);
});

test("a token is replaced before its end, unless the function fails", async (t) => {
  const answers = [{ token: "a", expires_at: "1970-01-01T00:15:00Z" }, undefined, { token: "b" }];
  const apiKey = () => answers.shift() ?? Promise.reject(new Error("down"));
  const { client, tap } = connect(t, { apiKey });
  tap.fetch = async () => Response.json({});
  const clock = t.mock.method(Date, "now");
  for (const seconds of [0, 869, 871, 872]) {
    clock.mock.mockImplementation(() => seconds * 1000);
    await client.health();
  }
  assert.deepEqual(sent(tap), ["a", "a", "a", "b"]);
});

test("a token endpoint that is down is tried again, and one that refuses is not", async (t) => {
  const statuses = [503, 200, 401];
  const { client, tap } = connect(t, {
    apiKey: () => Response.json({ token: "a" }, { status: statuses.shift() }),
  });
  tap.fetch = async () => Response.json({});
  await client.health();
  tap.fetch = async () => problem(401, "unauthorized");
  const message = "Cannot get a token: the token endpoint answered 401.";
  await assert.rejects(client.health(), { code: "token_unavailable", retryable: false, message });
  assert.deepEqual(sent(tap), ["a", "a"]);
});

test("a function that hangs, or gives no token, is named", async (t) => {
  const hangs = { apiKey: () => new Promise(() => {}), timing: { request: 5 }, maxRetries: 0 };
  const awake = setInterval(() => {}, 1000);
  t.after(() => clearInterval(awake));
  await assert.rejects(connect(t, hangs).client.health(), { code: "token_unavailable" });
  const wrong = connect(t, { apiKey: () => ({ detail: "Sign in." }) });
  await assert.rejects(wrong.client.health(), { code: "bad_api_key" });
});

test("watchers and the socket end when no token will do", async (t) => {
  const once = ["mtu_void"];
  const cases = [
    ["unauthorized", () => `mtu_${unique()}`],
    ["token_unavailable", () => once.pop() ?? Promise.reject(new Error("signed out"))],
  ];
  for (const [code, apiKey] of cases) {
    const { client } = connect(t, { apiKey, timing: { token: 50, fastRead: 5 } });
    const onError = recorder();
    client.subscribe("project:film", recorder(), { onError });
    await assert.rejects(client.watchGeneration("any").done, { code, retryable: false });
    assert.equal((await until(() => onError.last)).code, code);
    const tickets = t.mock.method(client.events, "ticket");
    for (let turn = 0; turn < 5; turn++) await connect(t).client.styles.list();
    assert.equal(tickets.mock.callCount(), 0);
  }
});

test("a 403 or a spent budget is not retried, and fetches no token", async (t) => {
  for (const [status, code] of [
    [403, "forbidden"],
    [429, "daily_budget_reached"],
  ]) {
    const tokens = ["mtu_b", "mtu_a"];
    const { client, tap } = connect(t, { apiKey: () => tokens.pop(), retryThrottled: true });
    tap.fetch = async () => problem(status, code);
    await assert.rejects(client.generations.create({ prompt: "a pier" }), { status, code });
    assert.deepEqual(sent(tap), ["mtu_a"]);
  }
});

test("an admin acts as a user, finds their work and erases them", async (t) => {
  const [{ client }, userId] = [connect(t), `Zoë 100%/北|${unique()}`];
  const request = { prompt: "a pier", model: machine(t).model, metadata: { order: "7" } };
  await client.generations.create(request);
  const made = await connect(t, { userId }).client.generations.create(request);
  assert.deepEqual([made.user_id, made.metadata], [userId, { order: "7" }]);
  const found = await client.generations.list({
    user_id: userId,
    has_errors: false,
    colour: "red",
  });
  assert.deepEqual(
    found.items.map(({ id }) => id),
    [made.id],
  );
  assert.match(found.warnings[0].message, /colour/);
  assert.throws(() => connect(t, { userId: undefined }), { code: "bad_id" });

  const token = await client.tokens.create({ user_id: userId });
  const { client: erased, tap } = connect(t, { apiKey: () => token, timing: { fastRead: 20 } });
  const watch = erased.watchGeneration(made.id);
  await tap.subscribed(`generation:${made.id}`);
  await client.users.erase(userId);
  await assert.rejects(erased.styles.list(), { status: 401, retryable: false });
  await assert.rejects(watch.done, { status: 401 });
});
