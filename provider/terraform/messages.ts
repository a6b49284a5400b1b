// Turns what the engine has to say into Terraform's diagnostics.
import type { JsonSchema } from "../../schema/json-schema.js";
import type { ArrayResult, Change } from "../../schema/report.js";
import { describePath, schemas, type Problem } from "../engine/document.js";
import type { Path } from "../formats/properties.js";
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";
import { indented, oneLine } from "../report/escape.js";
import { changeLines, plain } from "../report/lines.js";
import { listMessages } from "../report/messages.js";
import { attributePath, createRespeller } from "./attributes.js";
import type { Call, Diagnostic } from "./provider-types.js";

/** Terraform shows only the first of several warnings with the same summary, so each has its whole text there. */
export function tell(call: Call, level: Diagnostic["level"], text: string, path?: Path): void {
  call.report({ level, summary: defuseWorkflowCommands(indented(inTerraformsWords(text))), path });
}

const respell = createRespeller(schemas.access, schemas.connection);

/** The engine's advice is worded for the command or for Pulumi. */
function inTerraformsWords(text: string): string {
  return respell(text)
    .replaceAll(/`?--allow[ =]([a-z-]+)`?/g, 'allow = ["$1"]')
    .replace(/, and this one is to be left alone\..*`pulumi up`/, ". Set `bind.password`")
    .replaceAll(/`(apply )?--resend-secrets`/g, "a new `secrets_version`")
    .replace("The document declares nothing", "The resource declares nothing")
    .replace("Give it `profiles` or `access`.", "Give it a section, such as `password_policy`.");
}

/** `path` starts at the block of this schema. OpenTofu can point only at a block's own attributes, so the text has the rest. */
export function tellProblem(call: Call, schema: JsonSchema, { severity, message }: Problem, path: Path): void {
  const steps = attributePath(schema, path).flatMap((step) => Object.values<string | number>(step));
  tell(call, severity, steps.length > 0 ? `${describePath(steps)}: ${message}` : message, path.slice(0, 1));
}

/** Tells the warnings, refusals and errors, each at its section. Gives whether there were only warnings. */
export function tellResult(call: Call, result: ArrayResult, { withWarnings = true } = {}): boolean {
  const { refusals, errors } = result;
  const nothing = { ...result, warnings: [], unchecked: [], refusals: [], errors: [] };
  const tellPart = (part: Partial<ArrayResult>, resource?: string): void => {
    for (const { level, text } of listMessages({ ...nothing, ...part }))
      tell(call, level === "warning" ? level : "error", text, resource?.split(/[. ]/, 1));
  };
  if (withWarnings) tellPart({ warnings: result.warnings, unchecked: result.unchecked });
  for (const refusal of refusals) tellPart({ refusals: [refusal] }, refusal.resource);
  for (const error of errors) tellPart({ errors: [error] }, error.resource);
  return refusals.length + errors.length === 0;
}

/** Changes as the command prints them. Terraform's own diff shows no side effect, and for a new resource no removal. */
export function tellChanges(call: Call, heading: string, changes: Change[], { drift = false } = {}): void {
  if (changes.length === 0) return;
  const lines = changes.flatMap((change) => changeLines(change, { drift })).map(plain);
  call.report({ level: "warning", summary: oneLine(heading), detail: defuseWorkflowCommands(lines.join("\n")) });
}
