// Calls each method with every argument that its declared type allows, and prints as JSON what
// was sent and the fields of the declared result. test_javascript.py holds that to the API.
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { Multitake } from "../../chalicelib/studio/client/index.js";

const ID = "1";
const file = fileURLToPath(new URL("../../chalicelib/studio/client/index.d.ts", import.meta.url));
const program = ts.createProgram([file], { strict: true, module: ts.ModuleKind.NodeNext });
const checker = program.getTypeChecker();
const exported = checker.getExportsOfModule(
  checker.getSymbolAtLocation(program.getSourceFile(file)),
);
const declared = checker.getDeclaredTypeOfSymbol(exported.find(({ name }) => name === "Multitake"));
const member = (type, name) => checker.getTypeOfSymbol(type.getProperty(name));

/** A value of the type with every field in it. Of several objects, it has all their fields. */
function sample(nullable) {
  const type = nullable.getNonNullableType();
  if (type.symbol?.name === "Blob") return new Blob(["pixels"]);
  if (type.symbol?.name === "AbortSignal" || type.getCallSignatures().length) return undefined;
  if (checker.isArrayType(type)) return [sample(checker.getTypeArguments(type)[0])];
  if (type.isUnion()) {
    const objects = type.types.map(sample).filter((value) => value?.constructor === Object);
    return objects.length ? Object.assign({}, ...objects) : ID;
  }
  if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return ID;
  const entries = type.getProperties().map(({ name }) => [name, sample(member(type, name))]);
  return Object.fromEntries(entries);
}

const calls = [];
let answer;
const url = "http://127.0.0.1";
const client = new Multitake({
  url,
  apiKey: "a-key",
  async fetch(address, { method, headers, body }) {
    // Storage gets no headers.
    if (headers) calls.push({ method, url: address, body: JSON.parse(body ?? "{}"), answer });
    const upload = { fields: {}, url, media_id: ID, status: "READY" };
    return Response.json({ items: [], toolResults: [], ...upload });
  },
});

async function call(owner, type, name) {
  for (const signature of member(type, name).getCallSignatures()) {
    answer = sample(checker.getAwaitedType(signature.getReturnType())) ?? null;
    await owner[name](...signature.parameters.map((each) => sample(checker.getTypeOfSymbol(each))));
  }
}

for (const name of ["health", "openapi"]) await call(client, declared, name);
for (const [area, methods] of Object.entries(client)) {
  for (const name of Object.keys(methods)) {
    // `complete` only goes to storage, and `rerun` and `move` only combine other methods.
    if (!["complete", "rerun", "move"].includes(name))
      await call(methods, member(declared, area), name);
  }
}
client.close();
console.log(JSON.stringify(calls));
