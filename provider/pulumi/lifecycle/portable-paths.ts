// A document's `{ file }` paths start at the document's own folder. They are stored as paths from the Pulumi project's folder,
// so that the state is still right when the project is checked out on another machine.
import { isAbsolute, parse, relative, resolve, sep } from "node:path";
import { mapInputContents, type Inputs } from "../model/inputs.js";
import { mapOf, valueAt } from "../model/properties.js";

export function withPortablePaths(inputs: Inputs): Inputs {
  const { folder, ...header } = inputs.header;
  if (folder === undefined) return inputs;
  return mapInputContents({ ...inputs, header }, (value) => {
    const file = valueAt(value, ["file"]);
    const isRelative = typeof file === "string" && !isAbsolute(file);
    return isRelative ? { ...mapOf(value), file: fromProjectFolder(resolve(folder, file)) } : value;
  });
}

/** A file that shares no folder with the project would not move with it, so its path stays absolute. */
function fromProjectFolder(path: string): string {
  const topFolder = (of: string): string => of.slice(0, of.indexOf(sep, parse(of).root.length) + 1);
  return topFolder(path) === topFolder(process.cwd() + sep) ? relative(".", path).replaceAll(sep, "/") : path;
}
