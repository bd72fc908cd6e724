import assert from "node:assert/strict";
import { test } from "node:test";
import { Multitake, MultitakeError } from "../../chalicelib/studio/client/index.js";
import { apiKey, connect, machine, picture, recorder, unique, url } from "./harness.mjs";

const problem = (status, code, headers) =>
  Response.json({ detail: "Not now.", code }, { status, headers });

test("every route in the OpenAPI document has a method, with a key where it takes one", async (t) => {
  const { client, tap } = connect(t);
  const { paths } = await client.openapi();
  const answer = { items: [], toolResults: [], fields: {}, url, media_id: "ID", status: "READY" };
  tap.fetch = async () => Response.json(answer);
  await client.health();
  await client.media.upload(picture);
  for (const area of Object.values(client)) {
    for (const [name, method] of Object.entries(area)) {
      if (!["upload", "complete", "rerun", "move"].includes(name)) await method("ID", "ID");
    }
  }
  const called = tap.requests
    .filter(({ headers }) => headers)
    .map(({ method, path, headers }) => `${method} ${path} ${"Idempotency-Key" in headers}`);
  const declared = Object.entries(paths)
    .filter(([path]) => /^\/(api\/v1\/(?!callbacks)|workbench|health|openapi)/.test(path))
    .flatMap(([path, operations]) =>
      Object.entries(operations).map(([method, { parameters }]) => {
        const keyed = parameters.some(({ name }) => name === "Idempotency-Key");
        return `${method.toUpperCase()} ${path.replace(/{\w+}/g, "ID")} ${keyed}`;
      }),
    );
  assert.deepEqual([...new Set(called)].sort(), declared.sort());
});

test("a lost answer is asked for again under the same key, and starts nothing new", async (t) => {
  const { client, tap } = connect(t);
  tap.fetch = async (...request) => {
    const response = await fetch(...request);
    if (tap.requests.length < 3) throw new TypeError("the line went dead");
    return response;
  };
  const made = await client.generations.create({ prompt: "a pier", model: machine(t).model });
  const keys = tap.requests.map(({ headers }) => headers["Idempotency-Key"]);
  assert.deepEqual(keys, Array(3).fill(keys[0]));
  const { items } = await client.generations.list();
  assert.deepEqual(
    items.map(({ id }) => id),
    [made.id],
  );
});

test("a delete whose answer was lost succeeds, and the next one is a 404", async (t) => {
  const { client, tap } = connect(t);
  const { id } = await client.products.create({ name: "jacket" });
  tap.fetch = async (...request) => {
    await fetch(...request);
    tap.fetch = fetch;
    throw new TypeError("the line went dead");
  };
  assert.equal(await client.products.delete(id), undefined);
  await assert.rejects(client.products.delete(id), { status: 404 });
});

test("a problem becomes an error with its fields", async (t) => {
  const { client } = connect(t);
  const error = await client.generations.create({ promt: "a pier" }).catch((error) => error);
  assert.ok(error instanceof MultitakeError);
  assert.deepEqual([error.status, error.errors[0].field, error.retryable], [400, "promt", false]);
  assert.match(error.message, /promt/);
});

test("retries are bounded, and neither a limit nor a claim is retried", async (t) => {
  const { client, tap } = connect(t, { maxRetries: 2 });
  tap.fetch = async () => problem(503, "busy");
  await assert.rejects(client.usage.get(), { status: 503, code: "busy" });
  assert.equal(tap.requests.splice(0).length, 3);
  await assert.rejects(client.compute.claim({ pool: "rig" }), { status: 503 });
  assert.equal(tap.requests.splice(0).length, 1);
  tap.fetch = async () => problem(429, "daily_quota", { "Retry-After": "90" });
  await assert.rejects(client.usage.get(), { status: 429, retryAfter: 90 });
  assert.equal(tap.requests.length, 1);
});

test("a request that hangs ends by its time limit, its signal, or the client's close", async (t) => {
  const hang = (_, { signal }) =>
    new Promise((_, reject) => {
      signal.throwIfAborted();
      signal.onabort = () => reject(signal.reason);
    });
  const hasty = connect(t, { fetch: hang, timing: { request: 5 } }).client;
  await assert.rejects(hasty.health(), { status: 0, code: "connection_failed" });
  const { client } = connect(t, { fetch: hang });
  const leaving = new AbortController();
  const [aborted, closed] = [client.health({ signal: leaving.signal }), client.health()];
  leaving.abort();
  await assert.rejects(aborted, { name: "AbortError" });
  client.close();
  await assert.rejects(closed, { code: "closed" });
  await assert.rejects(client.health(), { code: "closed" });
});

test("the address may have a path, and the key may be a function", async (t) => {
  const keys = ["first", "second"];
  const { client, tap } = connect(t, { url: `${url}/api/`, apiKey: async () => keys.shift() });
  tap.fetch = async () => (keys.length ? problem(500, "internal_error") : new Response("<html>"));
  await assert.rejects(client.jobs.get("a/b?c"), { code: "unexpected_response" });
  assert.deepEqual(
    tap.requests.map(({ path, headers }) => `${path} ${headers.Authorization}`),
    ["first", "second"].map((key) => `/api/api/v1/jobs/a%2Fb%3Fc Bearer ${key}`),
  );
});

test("a bad address, key or id is refused by name", async (t) => {
  assert.throws(() => new Multitake({ url: undefined, apiKey }), { code: "bad_url" });
  assert.throws(() => new Multitake({ url }), { code: "bad_api_key" });
  await assert.rejects(connect(t, { apiKey: "mt_…" }).client.health(), { code: "bad_api_key" });
  const { client, tap } = connect(t);
  for (const id of ["", ".", ".."]) await assert.rejects(client.jobs.get(id), { code: "bad_id" });
  assert.deepEqual(tap.requests, []);
});

test("both kinds of list are paged alike", async (t) => {
  const { client } = connect(t);
  const projectId = unique();
  for (const name of "abc") {
    await client.styles.create({ name });
    await client.shots.create({ projectId, description: name });
  }
  const names = [];
  for (const list of [client.styles.list, (page) => client.shots.list(projectId, page)]) {
    for await (const item of client.all((page) => list({ ...page, limit: 2 }))) {
      names.push(item.name ?? item.description);
    }
  }
  assert.equal(names.join(""), "cbacba");
});

test("an upload reports progress, keeps the key from storage, and ends READY", async (t) => {
  const { client, tap } = connect(t);
  const onProgress = recorder();
  const media = await client.media.upload(picture, { filename: "a\nb.png", onProgress });
  assert.deepEqual([media.status, media.content_type], ["READY", "image/webp"]);
  assert.deepEqual(onProgress.all, [0, 1]);
  assert.equal(tap.requests.find(({ body }) => body instanceof FormData).headers, undefined);
});

test("a refused upload rejects with its cause", async (t) => {
  const { client, tap } = connect(t);
  const error = await client.media.upload(new Blob(["only words"])).catch((error) => error);
  const { error: cause } = await client.media.get(tap.requests.at(-1).path.split("/").at(-1));
  assert.deepEqual({ code: error.code, message: error.message }, cause);
  await assert.rejects(client.media.upload(new Blob([])), { code: "empty_file" });
  const refusal = new Response("<Error><Code>EntityTooLarge</Code></Error>", { status: 400 });
  tap.fetch = async (address, request) => (request.headers ? fetch(address, request) : refusal);
  await assert.rejects(client.media.upload(picture), {
    code: "upload_rejected",
    message: /larger/,
  });
  await assert.rejects(client.media.upload("sketch.png"), TypeError);
});

test("a generation is priced, and made again without its params on another model", async (t) => {
  const { generations } = connect(t).client;
  const source_media_id = (await connect(t).client.media.upload(picture)).id;
  const [model, other] = [`external/${unique()}`, `external/${unique()}`];
  const body = { source_media_id, model, fallback_models: [other], params: { steps: 2 } };
  const estimate = await generations.refine({ ...body, dry_run: true });
  assert.deepEqual([estimate.models, estimate.fallback_models], [[model], [[other]]]);

  const first = await generations.refine(body);
  const again = await generations.rerun(first.id, { seed: undefined });
  assert.notEqual(again.id, first.id);
  assert.deepEqual([again.generation_strategy, again.request], ["REFINE", body]);
  const moved = await generations.rerun(first.id, { model: other, fallback_models: [] });
  assert.deepEqual(moved.request, { source_media_id, model: other, fallback_models: [] });
});
