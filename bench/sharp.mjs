// Converts each file named on a line of input, and answers with the CPU milliseconds it took.
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import sharp from "sharp";

sharp.concurrency(1);
sharp.cache(false);

for await (const line of createInterface({ input: process.stdin })) {
  const { source, target, options, width, format = "webp" } = JSON.parse(line);
  const file = readFileSync(source);
  const before = process.cpuUsage();
  const image = width ? sharp(file).resize(width) : sharp(file).withIccProfile("p3");
  const output = await image.toFormat(format, options).toBuffer();
  const { user, system } = process.cpuUsage(before);
  writeFileSync(target, output);
  console.log((user + system) / 1000);
}
