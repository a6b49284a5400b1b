// An array gives no secret away, so a refresh shows a changed one as this text. Under `ignoreChanges` the engine hands that
// text back as the value to write. Wherever it stands for a secret, it therefore means "leave alone".
import type { JsonSchema } from "../../../schema/json-schema.js";
import type { Path } from "../../config/tree.js";
import { mapOf, withValueAt, type Properties } from "./properties.js";
import { mapContents } from "./references.js";
import { inputsSchema } from "./sections.js";
import { inputsOf, stateOf, typeOf } from "./state.js";

export const standIn = "(on the array)";

export function standInPaths(value: unknown, schema: JsonSchema): Path[] {
  const paths: Path[] = [];
  mapContents(value, schema, (text, content, path) => content === "secret" && text === standIn && paths.push(path));
  return paths;
}

/** A copy of a resource's inputs with the stand-in for each secret that `isChosen` picks. */
export function withStandIns(inputs: Properties, isChosen: (path: Path) => boolean): Properties {
  return mapOf(
    mapContents(inputs, inputsSchema(typeOf(inputs)), (value, content, path) =>
      content === "secret" && isChosen(path) ? standIn : value,
    ),
  );
}

/** The inputs as the last refresh saw them. The outputs hold no stand-in, since other resources may be given those. */
export function refreshedInputsOf(outputs: Properties): Properties {
  const secrets = stateOf(outputs).drifted?.secrets ?? [];
  return secrets.reduce((inputs: Properties, path) => withValueAt(inputs, path, standIn), {
    ...inputsOf(outputs),
    wwn: outputs.wwn,
  });
}
