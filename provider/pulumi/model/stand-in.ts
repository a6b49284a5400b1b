// An array never reveals a secret, so a refresh shows a changed one as a fixed text: the stand-in. Under `ignoreChanges`
// Pulumi hands that text back as the value to write. In the place of a secret it therefore means "leave this alone".
import type { Path, Properties } from "../../engine/properties.js";
import { standIn } from "../../formats/secrets.js";
import { inputProperties, mapInputContents, withInputAt, type Inputs } from "./inputs.js";
import { parseOutputs, type Outputs } from "./outputs.js";

/** A copy of a resource's inputs with the stand-in for each secret that `isChosen` picks. */
export function withStandIns(inputs: Inputs, isChosen: (path: Path) => boolean): Inputs {
  return mapInputContents(inputs, (value, content, path) => (content === "secret" && isChosen(path) ? standIn : value));
}

/** The inputs as the last refresh saw them. The outputs hold no stand-in, because other resources may be given their values. */
export function refreshedInputs({ shown, wwn, state }: Outputs): Inputs {
  const driftedSecrets = state.drifted?.secrets ?? [];
  return driftedSecrets.reduce<Inputs>((inputs, path) => withInputAt(inputs, path, standIn), { ...shown, wwn });
}

/** `refreshedInputs`, from and to Pulumi's properties. */
export function toRefreshedInputs(outputs: Properties): Properties {
  return inputProperties(refreshedInputs(parseOutputs(outputs)));
}
