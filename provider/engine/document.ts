// The door to documents. It loads nothing that talks to an array, so that `validate` starts at once.
import { forms } from "../config/forms.js";
import { loadFile, loadObject, type Loaded, type LoadOptions } from "../config/load.js";

export { decodeAnyText, decodeText, megabyte, readBytes } from "../config/files.js";
export { loadLeniently } from "../config/load-leniently.js";
export { readDocumentText, type Loaded, type LoadOptions } from "../config/load.js";
export { describePath, describeProblem, suggest, type Problem } from "../config/problems.js";
export { adviceFor, describeEmptyValue } from "../config/checks/empty-values.js";
export { compileGlob } from "../config/waves.js";
export { schemas } from "../config/validators.js";
export { describeTarget } from "../resources/syslog-targets.js";

/** Turns a document into the desired state of its arrays, and finds all that is wrong with it at once. */
export function load(source: { file: string } | { object: unknown }, options: LoadOptions = {}): Promise<Loaded> {
  return "file" in source ? loadFile(source.file, options) : loadObject(source.object, options);
}

/** A WWN may be written in several ways. */
export function isSameWwn(one: string, other: string): boolean {
  return forms.wwn(one) === forms.wwn(other);
}
