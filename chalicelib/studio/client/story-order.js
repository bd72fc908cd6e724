// The order of a project's shots, and the positions that move one within it.

/** @import { Shot } from "./index.js" */
/** @typedef {Pick<Shot, "id" | "position">} Placed */
import { MultitakeError } from "./errors.js";

const SMALLEST_STEP = 1e-6;

/** @param {Placed} a @param {Placed} b */
export const inStoryOrder = (a, b) => a.position - b.position || (a.id < b.id ? -1 : 1);

/**
 * The changes that leave a shot at `index`, its own last. It goes midway between its neighbours.
 * Where they leave no room, as few as possible of the shots after it are renumbered, in an order
 * that keeps the story whole if the changes stop halfway.
 * @param {string} shotId
 * @param {readonly Placed[]} shots
 * @param {number} index
 * @returns {Placed[]} Nothing if it is there already.
 */
export function movesTo(shotId, shots, index) {
  const story = [...shots].sort(inStoryOrder);
  const others = story.filter(({ id }) => id !== shotId);
  if (!Number.isInteger(index) || index < 0 || index > others.length) {
    const message = `\`index\` must be a whole number from 0 to ${others.length}, not ${index}.`;
    throw new MultitakeError(message, { code: "bad_index" });
  }
  if (story[index]?.id === shotId || !others.length) return [];
  if (index === 0) return [{ id: shotId, position: others[0].position - 1 }];
  const low = others[index - 1].position;
  for (let end = index; ; end++) {
    const crowd = others.slice(index, end);
    const high = others[end]?.position ?? Infinity;
    const step = high === Infinity ? 1 : (high - low) / (crowd.length + 2);
    if (high !== Infinity && step < Math.max(SMALLEST_STEP, Math.abs(low) * 2 ** -50)) continue;
    const moves = crowd.map(({ id }, place) => ({ id, position: low + step * (place + 2) }));
    const rising = moves.filter(({ position }, place) => position > crowd[place].position);
    const falling = moves.filter(({ position }, place) => position < crowd[place].position);
    return [...rising.reverse(), ...falling, { id: shotId, position: low + step }];
  }
}
