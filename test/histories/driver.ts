import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../helpers/command.js";

/* The only file of the judge that touches the tool. It gives it a command line, and reads the JSON that it prints. */

/** Runs a command on a document, and gives its exit `code` and its JSON as `report`, if it printed any. The machine also trusts `workstationCa`. */
export async function runCommand(folder, document, args, { workstationCa = undefined } = {}) {
  const file = join(folder, "access.yaml");
  writeFileSync(file, JSON.stringify(document));
  const env = workstationCa ? { NODE_EXTRA_CA_CERTS: join(folder, "workstation-ca.pem") } : {};
  if (workstationCa) writeFileSync(env.NODE_EXTRA_CA_CERTS, workstationCa);
  const { code, stdout, stderr } = await run([...args, "--file", file, "--format", "json"], { env });
  return { code, report: stdout === "" ? undefined : JSON.parse(stdout), stderr };
}
