// Builds elements. A string only ever becomes a text node or a property, never markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * `props` with a hyphen in the name, and `role`, are attributes; the rest are properties.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]> & {[name: `${string}-${string}`]: string}} [props]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, props, ...children) {
  const element = document.createElement(tag);
  fill(element, ...children);
  for (const [name, value] of Object.entries(props ?? {})) {
    if (name.includes("-") || name === "role") element.setAttribute(name, String(value));
    else Reflect.set(element, name, value);
  }
  return element;
}

/** @param {string} className @param {Child[]} children */
export const box = (className, ...children) => h("div", { className }, ...children);

/** @param {Child[]} children */
export const hint = (...children) => h("p", { className: "hint" }, ...children);

/** @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/**
 * @template Item
 * @typedef {{element: HTMLElement, update?: (item: Item) => void, close?: () => void}} Part
 */

/**
 * Keeps one element for each item across updates, so that focus stays and no picture reloads.
 * @template Item
 * @param {HTMLElement} parent
 * @param {(item: Item) => string} keyOf
 * @param {(item: Item) => Part<Item>} make
 * @returns {(items: Item[]) => void}
 */
export function keyed(parent, keyOf, make) {
  /** @type {Map<string, Part<Item>>} */
  const parts = new Map();
  return (items) => {
    const wanted = new Set(items.map(keyOf));
    for (const [key, part] of parts) {
      if (wanted.has(key)) continue;
      part.close?.();
      part.element.remove();
      parts.delete(key);
    }
    items.forEach((item, index) => {
      const part = parts.get(keyOf(item)) ?? make(item);
      parts.set(keyOf(item), part);
      part.update?.(item);
      const there = parent.children[index] ?? null;
      if (there === part.element) return;
      if (!part.element.contains(document.activeElement))
        return void parent.insertBefore(part.element, there);
      // An element that is moved loses the focus, so the ones before it move instead.
      const children = [...parent.children];
      part.element.after(...children.slice(index, children.indexOf(part.element)));
    });
  };
}

const ICONS = {
  board: "M4 5h7v6H4zM13 5h7v6h-7zM4 13h7v6H4zM13 13h7v6h-7z",
  check: "m5 12.5 4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6 6 18",
  edit: "M4 20l1-4L16 5l3 3L8 19zM14 7l3 3",
  grip: "M9 6h.01M15 6h.01M9 12h.01M15 12h.01M9 18h.01M15 18h.01",
  left: "m14 6-6 6 6 6",
  right: "m10 6 6 6-6 6",
  plus: "M12 5v14M5 12h14",
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  trash: "M5 7h14M10 7V4h4v3M7 7l1 13h8l1-13",
};

/** @typedef {keyof typeof ICONS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const namespace = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(namespace, "svg");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", ICONS[name]);
  return svg;
}

/** @param {string} name a file beside this one */
export const own = (name) => new URL(name, import.meta.url).href;

/** @param {string} stamp */
export function when(stamp) {
  const date = new Date(stamp);
  const today = date.toDateString() === new Date().toDateString();
  const text = date.toLocaleString([], today ? { timeStyle: "short" } : { dateStyle: "medium" });
  return h("time", { dateTime: stamp }, text);
}
