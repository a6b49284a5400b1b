import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../helpers/command.js";

/* The only file of the judge that touches the tool. It gives it a command line, and reads the JSON that it prints. */

/**
 * Runs a command on a document, unless `args` name another `--file`. Gives its exit `code` and its JSON as `report`, if it
 * printed any. The machine also trusts `workstationCa`. With `variables`, the document's passwords are references too.
 */
export async function runCommand(folder, document, args, { workstationCa = undefined, variables = undefined } = {}) {
  const env = { ...variables, ...(workstationCa && { NODE_EXTRA_CA_CERTS: join(folder, "workstation-ca.pem") }) };
  writeFileSync(join(folder, "access.yaml"), JSON.stringify(variables ? withReferences(document, env) : document));
  if (workstationCa) writeFileSync(env.NODE_EXTRA_CA_CERTS, workstationCa);
  const { code, stdout, stderr } = await run([...args, "--format", "json"], { env, cwd: folder });
  return { code, report: stdout === "" ? undefined : JSON.parse(stdout), stderr };
}

/** Moves each password into `env`, under a name that is made from its place. */
function withReferences(value, env, place = "SECRET") {
  if (place.endsWith("_PASSWORD")) {
    env[place] = value;
    return { env: place };
  }
  if (typeof value !== "object" || Array.isArray(value)) return value;
  const placeOf = (key) => `${place}_${key.toUpperCase().replace(/\W/g, "_")}`;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withReferences(each, env, placeOf(key))]));
}
