import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { renditionUrl, srcset } from "../../chalicelib/studio/client/index.js";
import { connect, picture } from "./harness.mjs";

const FOLDER = "https://cdn.example/media/abc";
const bytes = async (url) => Buffer.from(await (await fetch(url)).arrayBuffer());

test("addresses are built from every shape", () => {
  for (const each of JSON.parse(readFileSync(new URL("renditions.json", import.meta.url)))) {
    const { file, ...fields } = each.picture;
    const url = file && `${FOLDER}/${file}`;
    const shapes = [{ url }, { result_image_url: url }, { imageURL: url ?? "" }];
    const bare = url && !Object.keys(fields).length ? [url] : [];
    for (const shape of [...shapes.map((shape) => ({ ...shape, ...fields })), ...bare]) {
      const built = [renditionUrl(shape, each), srcset(shape, each)];
      assert.deepEqual(
        built.map((text) => text.replaceAll(`${FOLDER}/`, "")),
        [each.url, each.srcset],
      );
    }
  }
});

test("what has no rendition is refused", () => {
  assert.throws(() => renditionUrl(`${FOLDER}/file.mp4`, { format: "jpg" }), {
    code: "no_rendition",
  });
  assert.throws(() => srcset("abc"), { code: "bad_url" });
  assert.throws(() => renditionUrl(`${FOLDER}/file.webp`, { width: 0 }), RangeError);
});

test("an upload gives its original and an export", async (t) => {
  const { client } = connect(t);
  const { id } = await client.media.upload(picture);

  const original = await client.media.original(id);
  const { url } = await client.media.export(id, { width: 70, height: 90, format: "png" });

  assert.deepEqual(await bytes(original.url), Buffer.from(await picture.arrayBuffer()));
  const png = await bytes(url);
  assert.deepEqual([png.readUInt32BE(16), png.readUInt32BE(20)], [70, 90]);
});

test("a time to live is sent, and a refusal names the referrer", async (t) => {
  const { client } = connect(t);
  const media = await client.media.upload(picture, { expiresInDays: 2 });
  const { id } = await client.products.create({ name: "Coat", media_ids: [media.id] });

  assert.equal(Date.parse(media.expires_at) - Date.parse(media.created_at), 2 * 86_400_000);
  await assert.rejects(client.media.delete(media.id), { referencedBy: [{ type: "product", id }] });
});
