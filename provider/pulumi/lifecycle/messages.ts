// The text that the providers show to whoever runs `pulumi`.
import type { ArrayResult, Change } from "../../../schema/report.js";
import { indented, oneLine } from "../../report/escape.js";
import { changeLines, describeNotApplicable, plain } from "../../report/lines.js";
import { listMessages } from "../../report/messages.js";
import type { Header } from "../model/state.js";

/** Shows a message to whoever runs `pulumi`. */
export type Log = (level: "info" | "warning", text: string) => void;

/** Resources of one array, and the steps of one resource, often have the same thing to say. `said` is what has been shown. */
export function withoutRepeats(log: Log, said: Set<string>): Log {
  return (level, text) => {
    if (!said.has(text)) log(level, text);
    said.add(text);
  };
}

/** Runs an action, and passes its messages and its error through `hide`. */
export async function withSecretsHidden<T>(
  hide: (text: string) => string,
  log: Log,
  action: (log: Log) => Promise<T>,
): Promise<T> {
  try {
    return await action((level, text) => log(level, hide(text)));
  } catch (error) {
    if (error instanceof Error) error.message = hide(error.message);
    throw error;
  }
}

/** Why a plan was refused or failed. */
export function describeFailures(result: ArrayResult): string[] {
  return listMessages(result).flatMap(({ level, text }) => (level === "warning" ? [] : indented(text)));
}

export function withWarnings(result: ArrayResult, warnings: string[]): ArrayResult {
  return { ...result, warnings: [...result.warnings, ...warnings] };
}

/** Also says what does not apply to the array, which is no warning. */
export function logWarnings(log: Log, result: ArrayResult): void {
  for (const text of describeNotApplicable(result)) log("info", `${oneLine(result.name)}: ${text}`);
  for (const { level, text } of listMessages(result)) if (level === "warning") log("warning", indented(text));
}

/** Changes as the command prints them. Pulumi's own diff shows neither the array's values nor a change's side effects. */
export function describeChanges(
  heading: string,
  changes: Change[],
  { discreet }: Header,
  { drift = false } = {},
): string {
  const shown = changes.map((change) => (discreet ? { ...change, differences: [] } : change));
  return [oneLine(heading), ...shown.flatMap((change) => changeLines(change, { drift })).map(plain)].join("\n");
}
