// Sizes that follow an aspect ratio.

const TAKE_SIDE = 1024;

/** @param {string} aspectRatio such as "16:9" @param {number} longer @returns {[number, number]} */
export function sizeOf(aspectRatio, longer) {
  const [across = 1, down = 1] = aspectRatio.split(":").map(Number);
  const scale = longer / Math.max(across, down);
  return [Math.round(across * scale), Math.round(down * scale)];
}

/** The size that the server gives a shot's takes, for a dry run. @param {string | null} [aspectRatio] @returns {{width?: number, height?: number}} */
export function takeSize(aspectRatio) {
  if (!aspectRatio) return {};
  const [width, height] = sizeOf(aspectRatio, TAKE_SIDE);
  return { width, height };
}
