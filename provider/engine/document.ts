// The door to documents. It loads nothing that talks to an array, so that `validate` starts at once.
import { loadFile, loadObject, type Loaded, type LoadOptions } from "../config/load.js";

export { decodeText, megabyte, readBytes } from "../config/files.js";
export { loadLeniently } from "../config/load-leniently.js";
export { readDocumentText, type Loaded, type LoadOptions } from "../config/load.js";
export { describeProblem, suggest } from "../config/problems.js";

/** Turns a document into the desired state of its arrays, and finds all that is wrong with it at once. */
export function load(source: { file: string } | { object: unknown }, options: LoadOptions = {}): Promise<Loaded> {
  return "file" in source ? loadFile(source.file, options) : loadObject(source.object, options);
}
