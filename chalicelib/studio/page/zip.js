// Writes a zip file. Pictures are compressed already, so its entries are only stored.

/** @typedef {{name: string, content: Blob, crc: number}} Entry */

// Beyond these a zip needs its 64-bit extension.
const MAX_BYTES = 0xfffffffe;
const MAX_ENTRIES = 0xfffe;
const VERSION = 20;
// Info-ZIP reads the names of an archive made on DOS in a code page, whatever the flag says.
const MADE_ON_UNIX = (3 << 8) | VERSION;
const PLAIN_FILE = 0o100644 * 0x10000;
const UTF8_NAMES = 1 << 11;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** It keeps a blob and no bytes, so the browser can move a large zip to disk. @param {string} name @param {Blob} content @returns {Promise<Entry>} */
export async function entry(name, content) {
  const bytes = new Uint8Array(await content.arrayBuffer());
  let crc = ~0;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return { name, content, crc: ~crc >>> 0 };
}

/** @param {Entry[]} entries */
export function zip(entries) {
  const stamp = dosTime(new Date());
  /** @type {BlobPart[][]} */
  const [files, directory] = [[], []];
  let offset = 0;
  for (const { name, content, crc } of entries) {
    const title = new TextEncoder().encode(name);
    const shared = [
      u16(VERSION, UTF8_NAMES, 0, ...stamp),
      u32(crc, content.size, content.size),
      u16(title.length, 0),
    ];
    const header = new Blob([u32(0x04034b50), ...shared, title]);
    files.push(header, content);
    directory.push(u32(0x02014b50), u16(MADE_ON_UNIX), ...shared);
    directory.push(u16(0, 0, 0), u32(PLAIN_FILE, offset), title);
    offset += header.size + content.size;
  }
  const list = new Blob(directory);
  const count = entries.length;
  if (offset + list.size > MAX_BYTES || count > MAX_ENTRIES) {
    throw new Error("A zip made here holds up to 4 GB and 65,534 files. Use multitake export.");
  }
  const end = [u32(0x06054b50), u16(0, 0, count, count), u32(list.size, offset), u16(0)];
  return new Blob([...files, list, ...end], { type: "application/zip" });
}

/** @param {Date} at */
const dosTime = (at) => [
  (at.getHours() << 11) | (at.getMinutes() << 5) | (at.getSeconds() >> 1),
  ((at.getFullYear() - 1980) << 9) | ((at.getMonth() + 1) << 5) | at.getDate(),
];

/** Little-endian, as all of a zip's numbers are. @param {number[]} values */
const u16 = (...values) => Uint8Array.from(values.flatMap((value) => [value, value >>> 8]));

/** @param {number[]} values */
const u32 = (...values) => u16(...values.flatMap((value) => [value, value >>> 16]));
