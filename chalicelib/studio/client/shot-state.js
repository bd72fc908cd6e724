// A shot, merged from copies that arrive in any order. Each part has a version of its own.

/** @import { ImageMedia, LiveEvent, Shot, ShotBatch, ShotView } from "./index.js" */

// As on the server: the newest images, and always the selected one.
const SHOWN_IMAGES = 24;

/** @param {ImageMedia} image */
export const isRunning = (image) => image.imageParams.assetGenJobStatus === "processing";

/** The shot that an event of a project is about. @param {LiveEvent["data"]} news */
export const shotIdOf = ({ data }) =>
  "shot" in data ? data.shot.id : "shotId" in data ? data.shotId : null;

export class ShotState {
  #shot;
  /** @type {Map<string, ImageMedia>} */
  #images = new Map();
  /** @type {{version: number, imageId?: string}} */
  #selection = { version: -1 };
  /** @type {Map<string, number>} */
  #progress = new Map();

  /** @param {Shot} shot */
  constructor(shot) {
    this.#shot = shot;
    this.merge(shot);
  }

  /** @param {Shot} shot */
  merge(shot) {
    const imageCount = Math.max(shot.imageCount, this.#shot.imageCount);
    this.#shot = { ...(shot.version >= this.#shot.version ? shot : this.#shot), imageCount };
    this.#mergeList(shot.images, shot.selectionVersion);
  }

  /**
   * @param {LiveEvent["data"]} news An event of the shot's project.
   * @returns {boolean} False if it speaks of things that only another read can supply.
   */
  apply(news) {
    if (shotIdOf(news) !== this.#shot.id) return true;
    switch (news.event) {
      case "SHOT_CHANGED":
      case "SHOT_UPDATED":
      case "SHOT_IMAGE_BATCH_STARTED":
        this.merge(news.data.shot);
        return true;
      case "SHOT_IMAGE_BATCH_SLOT_UPDATED": {
        const knewAll = news.data.images.every((image) => this.#images.has(image.id));
        this.#mergeList(news.data.images, news.data.selectionVersion);
        return knewAll;
      }
      case "SHOT_IMAGE_RETRIED":
        this.#mergeImage(news.data.image);
        return true;
      case "SHOT_SELECTION_UPDATED":
        return this.#select(news.data.imageId, news.data.selectionVersion);
      default:
        return true;
    }
  }

  /**
   * @param {string} generationId
   * @param {number} index
   */
  imageAt(generationId, index) {
    return [...this.#images.values()].find(
      (image) =>
        image.generationId === generationId && (image.imageParams.batchIndex ?? 0) === index,
    );
  }

  /**
   * @param {ImageMedia} image
   * @param {number} fraction
   */
  advance(image, fraction) {
    if (!isRunning(image)) return;
    this.#progress.set(image.id, Math.max(fraction, this.#progress.get(image.id) ?? 0));
  }

  /** @param {ImageMedia} image */
  resetProgress(image) {
    this.#progress.delete(image.id);
  }

  /** @returns {ShotView} */
  view() {
    const { imageId, version: selectionVersion } = this.#selection;
    // Ids sort by age, and within a batch by index.
    const images = [...this.#images.values()]
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .filter((image, place, all) => place >= all.length - SHOWN_IMAGES || image.id === imageId)
      .map((image) => ({ ...image, isSelected: image.id === imageId }));
    /** @type {ShotBatch[]} */
    const batches = [];
    for (const image of images) {
      let batch = batches.at(-1);
      if (batch?.id !== image.generationId) {
        batches.push((batch = { id: image.generationId, images: [], done: true }));
      }
      batch.images.push(image);
      batch.done &&= !isRunning(image);
    }
    return {
      shot: { ...this.#shot, images, selectionVersion },
      selected: images.find((image) => image.isSelected) ?? null,
      batches,
      progress: Object.fromEntries(this.#progress),
    };
  }

  /**
   * @param {ImageMedia[]} images
   * @param {number} selectionVersion
   */
  #mergeList(images, selectionVersion) {
    for (const image of images) this.#mergeImage(image);
    this.#select(images.find((image) => image.isSelected)?.id, selectionVersion);
  }

  /** @param {ImageMedia} image */
  #mergeImage(image) {
    if (image.version <= (this.#images.get(image.id)?.version ?? -1)) return;
    this.#images.set(image.id, image);
    this.resetProgress(image);
  }

  /**
   * The selection moves only to an image that can be displayed.
   * @param {string | undefined} imageId
   * @param {number} version
   */
  #select(imageId, version) {
    if (version <= this.#selection.version) return true;
    if (imageId && !this.#images.get(imageId)?.imageURL) return false;
    this.#selection = { imageId, version };
    return true;
  }
}
