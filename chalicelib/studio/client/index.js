export { MultitakeError } from "./errors.js";
export { Multitake } from "./multitake.js";
export { renditionUrl, srcset } from "./renditions.js";
