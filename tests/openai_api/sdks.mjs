// Makes the calls that sdks.py asks for: one JSON line in, and one out.
import { File } from "node:buffer";
import { createInterface } from "node:readline";
import { createOpenAI } from "@ai-sdk/openai";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { APICallError, generateImage } from "ai";
import OpenAI, { toFile } from "openai";

// The official SDK uploads with this global, which Node.js 18 lacks.
globalThis.File ??= File;

const bytes = (text) => Buffer.from(text, "base64");
const file = (text) => toFile(bytes(text), "picture.png", { type: "image/png" });

async function official(options, { image, mask, ...fields }) {
  const { images } = new OpenAI(options);
  const answer = image
    ? await images.edit({
        ...fields,
        image: await file(image),
        ...(mask && { mask: await file(mask) }),
      })
    : await images.generate(fields);
  return answer.data.map((picture) => picture.b64_json);
}

const vercel =
  (create, name) =>
  async (options, { model, prompt, n, size, image, mask, ...more }) => {
    const { images } = await generateImage({
      model: create({ ...options, name }).imageModel(model),
      prompt: image ? { text: prompt, images: [bytes(image)], mask: mask && bytes(mask) } : prompt,
      n,
      size,
      // Only the provider for OpenAI renames its options.
      providerOptions: { openai: { outputFormat: more.output_format }, multitake: more },
    });
    return images.map((picture) => picture.base64);
  };

const CALLS = {
  openai: official,
  "@ai-sdk/openai": vercel(createOpenAI, "openai"),
  "@ai-sdk/openai-compatible": vercel(createOpenAICompatible, "multitake"),
  models: async (options) => (await new OpenAI(options).models.list()).data.map(({ id }) => id),
};

function described(error) {
  const kind = APICallError.isInstance(error) ? "APICallError" : error.constructor.name;
  const { message, code, param } = error.data?.error ?? error;
  return { kind, status: error.status ?? error.statusCode, message, code, param };
}

for await (const line of createInterface({ input: process.stdin })) {
  const { call, options, fields } = JSON.parse(line);
  const outcome = await CALLS[call](options, fields).then(
    (result) => ({ result }),
    (error) => ({ error: described(error) }),
  );
  process.stdout.write(`${JSON.stringify(outcome)}\n`);
}
