import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { sha256 } from "../../chalicelib/studio/client/sha256.js";
import { apiKey, connect, picture, url } from "./harness.mjs";

const changed = new Blob([picture, "more"]);
const reused = { status: 422, code: "idempotency_key_reused" };
const insecure = (t) => t.mock.getter(Object.getPrototypeOf(crypto), "subtle", () => undefined);

test("the digest is right without crypto.subtle, at each length around a block", async (t) => {
  insecure(t);
  assert.equal(crypto.subtle, undefined);
  for (const length of [...Array(200).keys(), 1_000_003]) {
    const bytes = Uint8Array.from({ length }, (_, i) => i * 151 + length);
    assert.equal(await sha256(new Blob([bytes])), createHash("sha256").update(bytes).digest("hex"));
  }
});

test("a key gives the same media for its file, and an error for another", async (t) => {
  const { client, tap } = connect(t);
  const options = { idempotencyKey: "covers" };
  let first;
  tap.fetch = async (...request) => {
    if (first) return new Response("", { status: 403 });
    const response = await fetch(...request);
    first = await response.clone().json();
    return response;
  };
  await assert.rejects(client.media.upload(picture, options), { status: 403 });
  tap.fetch = fetch;

  await assert.rejects(client.media.upload(changed, options), reused);
  assert.equal((await client.media.upload(picture, options)).id, first.media_id);
  insecure(t);
  assert.equal((await client.media.upload(picture, options)).id, first.media_id);
  await assert.rejects(client.media.upload(changed, options), reused);
});

test("a key that was first used with no digest covers the file that arrived", async (t) => {
  const { client } = connect(t);
  const options = { idempotencyKey: "plain", filename: "a.png" };
  const first = await fetch(`${url}/api/v1/uploads`, {
    method: "POST",
    headers: {
      Authorization: `Bearer ${apiKey}`,
      "Content-Type": "application/json",
      "Idempotency-Key": "plain",
    },
    body: JSON.stringify({ filename: "a.png" }),
  }).then((response) => response.json());

  assert.equal((await client.media.upload(picture, options)).id, first.media_id);
  await assert.rejects(client.media.upload(changed, options), reused);
  assert.equal((await client.media.upload(picture, options)).id, first.media_id);
});

test("a URL becomes a finished edit in two calls", async (t) => {
  const { client } = connect(t);
  const encoded = Buffer.from(await picture.arrayBuffer()).toString("base64");

  const media = await client.media.fromUrl({ url: `data:;base64,${encoded}` });
  const body = { source_media_id: media.id, prompt: "make it darker" };

  assert.equal((await client.generations.edit(body, { wait: 25 })).status, "COMPLETED");
  await assert.rejects(client.media.fromUrl({ url: "data:,words" }), { code: "not_an_image" });
});

test("a wait is added to a request's time limit", async (t) => {
  const { client, tap } = connect(t, { timing: { request: 1 }, maxRetries: 0 });
  tap.fetch = async (_, { headers, signal }) => {
    await new Promise((resolve) => setTimeout(resolve, 20));
    signal.throwIfAborted();
    return Response.json({ id: headers.Prefer });
  };

  assert.equal((await client.media.get("1", { wait: 60 })).id, "wait=25");
  await assert.rejects(client.media.get("1"), { code: "connection_failed" });
});
