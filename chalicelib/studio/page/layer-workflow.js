// The stored workflow that all layers share.

const NAME = "Studio layers";

export const STEPS = ["Prompt", "Text to image", "Output"];
export const OUTPUT = "layer";

const GRAPH = {
  nodes: [
    { id: "prompt", type: "nodetool.input.StringInput", data: { name: "prompt", value: "" } },
    { id: "picture", type: "nodetool.image.TextToImage", data: { aspect_ratio: "4:3" } },
    { id: OUTPUT, type: "nodetool.output.Output", data: { name: "image" } },
  ],
  edges: [
    { source: "prompt", target: "picture", targetHandle: "prompt" },
    { source: "picture", target: OUTPUT, targetHandle: "value" },
  ],
};

/**
 * Returns a function that gives the workflow's id, and stores the workflow on first use.
 * @param {import("./main.js").Studio} studio
 */
export function layerWorkflow({ client, isUser }) {
  async function findOrCreate() {
    const { items } = await client.workflows.list({ limit: 100 });
    // An admin's list has users' workflows too, and one of those could hold any graph.
    const found = items.find(({ name, user_id }) => name === NAME && (isUser || !user_id));
    return (found ?? (await client.workflows.create({ name: NAME, graph: GRAPH }))).id;
  }
  /** @type {Promise<string> | undefined} */
  let id;
  return () =>
    (id ??= findOrCreate().catch((error) => {
      id = undefined;
      throw error;
    }));
}
