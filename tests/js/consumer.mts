// Compiled, never run: what a strict TypeScript app sees of the installed package.

import { Multitake, MultitakeError, type Shot, type WorkflowJob } from "multitake";
import type { Estimate, Generation, GenerationRequest } from "multitake";

const client = new Multitake({ url: "", apiKey: async () => "", fetch, WebSocket });
const shot: Shot = await client.shots.create({ projectId: "film" });

client.watchShot(shot.id, ({ selected, batches }) => {
  batches[0]?.images[0]?.imageURL satisfies string | undefined;
  // @ts-expect-error Nothing may be selected yet.
  selected.imageURL;
});

client.subscribe("project:film", ({ data }) => {
  if (data.event === "SHOT_UPDATED") data.data.shot satisfies Shot;
});

for await (const each of client.all((page) => client.shots.list("film", page))) each satisfies Shot;

(await (await client.runJob({ workflow_id: "layer" })).wait()) satisfies WorkflowJob;

// @ts-expect-error The server would refuse this field too.
client.generations.create({ promt: "a pier" }).catch((error) => error instanceof MultitakeError);

declare const request: GenerationRequest;
(await client.generations.create(request)) satisfies Generation;
(await client.generations.create({ ...request, dry_run: true })) satisfies Estimate;
(await client.generations.rerun("id", { dry_run: true })) satisfies Estimate;
// @ts-expect-error A dry run has no id to wait on.
(await client.generations.refine({ source_media_id: "id", dry_run: true })).id;
// @ts-expect-error Nor has what may be one.
(await client.generations.create({ dry_run: Math.random() < 0.5 })).id;
