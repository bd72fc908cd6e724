// The file names and the manifest of an export. `multitake export` follows the same rules.

export const MANIFEST = "manifest.csv";

// Leaves room for a folder within the 260 characters of a Windows path.
const MAX_STEM_BYTES = 100;
// Marks and joiners are part of a word in many scripts. A dot or an underscore inside one stays.
const WORD = /[\p{L}\p{N}](?:[\p{L}\p{N}\p{M}\u200c\u200d]|[._](?=[\p{L}\p{N}]))*/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)/i;
const FORMULA = /^(?:[\t\r\n]|[ \t\r\n]*[=+\-@＝＋－＠])/;

/** The words of `text`, in any script, as a name that every system takes. @param {string} text @param {string} extension */
export function fileName(text, extension) {
  const words = text.normalize("NFC").replace(/['’]/g, "").match(WORD) ?? ["untitled"];
  const whole = words.join("-");
  const { read } = new TextEncoder().encodeInto(whole, new Uint8Array(MAX_STEM_BYTES));
  const stem = whole.slice(0, read).replace(/[-._]+$/, "");
  return `${WINDOWS_DEVICE.test(stem) ? "_" : ""}${stem}.${extension}`;
}

/**
 * CSV with a byte-order mark, without which Excel does not read it as UTF-8.
 * @param {string[]} columns @param {Record<string, string>[]} rows
 */
export function manifest(columns, rows) {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column] ?? ""))];
  return new Blob(["\ufeff", ...lines.map((line) => `${line.map(cell).join(",")}\r\n`)]);
}

/** Always quoted, because some spreadsheets also split at a semicolon or a tab. @param {string} text */
const cell = (text) => `"${FORMULA.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
