// The catalog. Pressing an entry picks it for the next generation.

import { action, confirmDelete, field, form, iconAction } from "./controls.js";
import { box, fill, h, hint, keyed } from "./dom.js";
import { pictureField, sample, uploader } from "./files.js";
import { still } from "./picture.js";
import { dialog, showLoad } from "./states.js";

/**
 * @typedef {import("./main.js").Studio} Studio
 * @typedef {import("../client/index.js").CatalogEntry} Entry
 */

/** @param {Studio} studio @param {"subject" | "product" | "style" | "guideline"} kind @param {string} title */
function shelf({ client, isUser }, kind, title) {
  const api = client[`${kind}s`];
  /** @type {Entry[]} */
  let entries = [];
  /** @type {Set<string>} */
  const picked = new Set();
  const list = h("ul", { className: "chips" });
  const sync = keyed(
    list,
    (/** @type {Entry} */ entry) => `${entry.id} ${entry.media_ids[0]}`,
    chip,
  );

  /** @param {string} id @param {boolean} on */
  function pick(id, on) {
    if (kind !== "guideline") picked.clear();
    if (on) picked.add(id);
    else picked.delete(id);
    sync(entries);
  }

  /** @param {Entry} entry */
  function chip(entry) {
    const name = h("span");
    const button = action(name, () => pick(entry.id, !picked.has(entry.id)), "pick");
    const change = iconAction("edit", "", () => edit(entry));
    if (entry.media_ids[0]) {
      const show = (/** @type {import("../client/index.js").Picture} */ picture) =>
        button.prepend(still(picture, 34));
      // A user cannot read a shared entry's media records.
      if (entry.media_urls?.[0]) show(entry.media_urls[0]);
      else {
        // Without its picture the entry still has its name.
        client.media.get(entry.media_ids[0]).then(show, () => {});
      }
    }
    /** @param {Entry} current */
    const update = (current) => {
      entry = current;
      name.textContent = entry.name;
      button.title = entry.description;
      button.ariaPressed = String(picked.has(entry.id));
      change.ariaLabel = change.title = `Edit ${entry.name}`;
    };
    return { element: h("li", {}, button, !(isUser && entry.shared) && change), update };
  }

  /** @param {Parameters<typeof api.create>[0]} body */
  async function add(body) {
    const entry = await api.create(body);
    entries = [entry, ...entries];
    pick(entry.id, true);
  }

  /** @param {Entry} [entry] */
  function edit(entry) {
    const name = h("input", {
      required: true,
      maxLength: 200,
      autofocus: true,
      value: entry?.name ?? "",
    });
    const description = h("textarea", {
      rows: 3,
      maxLength: 2000,
      value: entry?.description ?? "",
    });
    const picture = pictureField(
      client,
      "Picture",
      entry?.media_ids[0] && "Leave this empty to keep the one it has.",
    );

    async function save() {
      const id = await picture.value();
      const media_ids = id ? [id, ...(entry?.media_ids.slice(1) ?? [])] : undefined;
      const body = { name: name.value, description: description.value, media_ids };
      if (entry) {
        const changed = await api.update(entry.id, body);
        sync((entries = entries.map((each) => (each.id === entry.id ? changed : each))));
      } else {
        await add(body);
      }
      open.close();
    }

    /** @param {Entry} gone */
    const remove = (gone) =>
      confirmDelete(`Delete ${gone.name}?`, "Images that were made with it stay.", async () => {
        await api.delete(gone.id);
        picked.delete(gone.id);
        sync((entries = entries.filter((each) => each.id !== gone.id)));
        open.close();
      });

    const open = dialog(
      `${entry ? "Edit" : "Add a"} ${kind}`,
      form(
        "stack",
        "Save",
        save,
        field("Name", name),
        field("Description", description),
        picture.element,
      ),
      entry && action(`Delete this ${kind}`, () => remove(entry), "quiet danger"),
    );
  }

  async function load() {
    /** @type {Entry[]} */
    const all = [];
    for await (const entry of client.all((page) => api.list(page))) all.push(entry);
    sync((entries = all));
  }

  const head = box(
    "heading",
    h("h3", {}, title),
    iconAction("plus", `Add a ${kind}`, () => edit()),
  );
  return {
    element: box("shelf", head, list),
    load,
    add,
    entries: () => entries,
    picked: () => [...picked],
  };
}

/** @param {Studio} studio */
export function catalog(studio) {
  const subjects = shelf(studio, "subject", "Subjects");
  const products = shelf(studio, "product", "Products");
  const styles = shelf(studio, "style", "Styles");
  const guidelines = shelf(studio, "guideline", "Guidelines");
  const all = [subjects, products, styles, guidelines];
  const state = box("");

  async function addSamples() {
    const { send } = uploader(studio.client);
    const [figure, coat] = await Promise.all([
      sample("subject").then(send),
      sample("product").then(send),
    ]);
    await Promise.all([
      subjects.add({ name: "Figure", description: "A standing woman", media_ids: [figure] }),
      products.add({ name: "Rust coat", description: "A belted wool coat", media_ids: [coat] }),
      styles.add({ name: "Autumn", description: "Warm, muted autumn light" }),
    ]);
    fill(state);
  }

  void showLoad(state, async () => {
    await Promise.all(all.map((each) => each.load()));
    if (all.some((each) => each.entries().length)) return null;
    return box("row", hint("Add your own, or"), action("Use the samples", addSamples, "small"));
  });

  return {
    element: h(
      "section",
      { className: "card catalog", "aria-label": "Catalog" },
      h("h2", {}, "Catalog"),
      ...all.map((each) => each.element),
      state,
    ),
    products: products.entries,
    chosen: () => ({
      subject_id: subjects.picked()[0],
      product_id: products.picked()[0],
      style_id: styles.picked()[0],
      guideline_ids: guidelines.picked(),
    }),
  };
}
