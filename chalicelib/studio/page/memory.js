// What the page remembers in this browser. Where storage is blocked or full, it lasts until a reload.

const PREFIX = "multitake:";
const DRAFT = "draft:";

/** @type {Map<string, string>} */
const unsaved = new Map();
/** @type {Map<string, Record<string, File>>} */
const unsavedFiles = new Map();

/** @template Value @param {string} name @param {Value} otherwise @returns {Value} */
export function recall(name, otherwise) {
  try {
    const text = unsaved.get(name) ?? localStorage.getItem(PREFIX + name);
    return JSON.parse(text ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** Null forgets it. @param {string} name @param {unknown} value @returns whether it outlasts a reload */
export function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(PREFIX + name);
    else localStorage.setItem(PREFIX + name, JSON.stringify(value));
    unsaved.delete(name);
    return true;
  } catch {
    unsaved.set(name, JSON.stringify(value));
    return false;
  }
}

/** @type {Promise<IDBDatabase> | undefined} */
let database;

/**
 * Files are too large for `localStorage`. This gives null where the browser refuses.
 * @template Result
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest<Result>} ask
 * @returns {Promise<{result: Result} | null>}
 */
async function withFiles(mode, ask) {
  try {
    database ??= new Promise((resolve, reject) => {
      const opening = indexedDB.open("multitake");
      opening.onupgradeneeded = () => opening.result.createObjectStore("drafts");
      opening.onsuccess = () => resolve(opening.result);
      opening.onerror = reject;
    });
    const transaction = (await database).transaction("drafts", mode);
    const request = ask(transaction.objectStore("drafts"));
    return await new Promise((resolve) => {
      transaction.oncomplete = () => resolve(request);
      transaction.onabort = () => resolve(null);
    });
  } catch {
    return null;
  }
}

/**
 * Unsent work: a JSON value and named files, kept until they are discarded or the user signs out.
 * A write says whether it outlasts a reload.
 * @param {string} name
 */
export function draft(name) {
  const key = DRAFT + name;
  return {
    /** @template Value @param {Value} otherwise */
    read: (otherwise) => recall(key, otherwise),
    /** @param {unknown} value */
    write: (value) => remember(key, value),
    /** @returns {Promise<Record<string, File>>} */
    readFiles: async () =>
      unsavedFiles.get(key) ?? (await withFiles("readonly", (all) => all.get(key)))?.result ?? {},
    /** @param {Record<string, File>} files */
    async writeFiles(files) {
      unsavedFiles.set(key, files);
      const kept = await withFiles("readwrite", (all) => all.put(files, key));
      if (kept && unsavedFiles.get(key) === files) unsavedFiles.delete(key);
      return Boolean(kept);
    },
    discard() {
      remember(key, null);
      unsavedFiles.delete(key);
      void withFiles("readwrite", (all) => all.delete(key));
    },
  };
}

/**
 * Keeps what is typed in a field as a draft, for as long as it differs from the saved text.
 * @param {string} name @param {HTMLInputElement | HTMLTextAreaElement} input
 */
export function draftText(name, input) {
  const kept = draft(name);
  const first = kept.read(/** @type {string | null} */ (null));
  let [saved, edited] = ["", first !== null];
  input.value = first ?? "";
  function keep() {
    edited = input.value !== saved;
    kept.write(edited ? input.value : null);
  }
  input.addEventListener("input", keep);
  return {
    keep,
    isEdited: () => edited,
    /** The text that the server has. It shows unless the user has typed another. @param {string} text */
    follow(text) {
      saved = text;
      if (edited && input.value === text) keep();
      else if (!edited && input.value !== text) input.value = text;
    },
    /** Drops the draft, unless more was typed after it was sent. @param {string} text */
    sent(text) {
      if (kept.read("") === text) kept.write(null);
      if (input.value !== text) return;
      edited = false;
      input.value = saved;
    },
  };
}

function storedNames() {
  try {
    const ours = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return ours.map((key) => key.slice(PREFIX.length));
  } catch {
    return [];
  }
}

/** Forgets everything that belongs to the organization, and keeps the theme. */
export function forget() {
  const drafts = [...storedNames(), ...unsaved.keys()].filter((name) => name.startsWith(DRAFT));
  for (const name of ["key", "project", "layers", ...drafts]) remember(name, null);
  unsavedFiles.clear();
  void withFiles("readwrite", (all) => all.clear());
}
