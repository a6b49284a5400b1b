// The text that the providers show to whoever runs `pulumi`.
import { partition } from "es-toolkit";
import type { ArrayResult, Change } from "../../../schema/report.js";
import { mapLeaves, valueAt, type Properties } from "../../formats/properties.js";
import { defuseWorkflowCommands } from "../../formats/workflow-commands.js";
import { indented, oneLine } from "../../report/escape.js";
import { changeLines, describeNotApplicable, plain, type Line } from "../../report/lines.js";
import { listMessages } from "../../report/messages.js";
import { parseHeader, type Header } from "../model/state.js";

/** Shows a message to whoever runs `pulumi`. */
export type Log = (level: "info" | "warning", text: string) => void;

/** Resources of one array, and the steps of one resource, often have the same thing to say. `said` is what has been shown. */
export function withoutRepeats(log: Log, said: Set<string>): Log {
  return (level, text) => {
    if (!said.has(text)) log(level, text);
    said.add(text);
  };
}

/** Runs an action, and passes its messages and its error through `hide`. They may end up in the log of a CI job. */
export async function withSecretsHidden<T>(
  hide: (text: string) => string,
  log: Log,
  action: (log: Log) => Promise<T>,
): Promise<T> {
  try {
    return await action((level, text) => log(level, defuseWorkflowCommands(hide(text))));
  } catch (error) {
    if (error instanceof Error) error.message = defuseWorkflowCommands(hide(error.message));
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
export function describeChanges(heading: string, changes: Change[], header: Header, { drift = false } = {}): string {
  return [oneLine(heading), ...changes.flatMap((change) => linesOf(change, header, drift)).map(plain)].join("\n");
}

/**
 * The plan of a preview. A program has many single resources, and Pulumi puts three lines of its own around each message, so
 * their changes take one line each. A plan that removes an entry is never shortened, so that it stands out.
 * An update shows it too, before Pulumi has decided to go ahead, so the heading says that it is only a plan.
 */
export function describePlan({ name, changes }: ArrayResult, header: Header): string {
  const heading = `Plan for ${name}`;
  if (header.type === "ArrayAccess" || changes.some(({ action }) => action === "remove"))
    return describeChanges(heading, changes, header);
  const lines = changes.flatMap((change) => folded(linesOf(change, header, false))).map(plain);
  return `${oneLine(heading)}: ${lines.join("\n").trimStart()}`;
}

function linesOf(change: Change, { discreet }: Header, drift: boolean): Line[] {
  return changeLines(discreet ? { ...change, differences: [] } : change, { drift });
}

/** Puts a change's fields and effects on its first line. A role mapping or a key has a sign, and keeps its own line. */
function folded(lines: Line[]): Line[] {
  const [joined, apart] = partition(lines, ({ depth, sign }) => depth === 1 || sign === " ");
  const text = joined.map((line) => line.text).join("  ");
  return [...joined.slice(0, 1).map((first) => ({ ...first, text })), ...apart];
}

/**
 * Makes a function that replaces, in a text, the values of the secret inputs of these inputs or outputs. Any input may be a
 * Pulumi secret, such as a host name. Pulumi hides those in its diff, but not in messages.
 */
export function createSecretHider(...resources: (Properties | undefined)[]): (text: string) => string {
  const words = new Set(resources.flatMap((each) => (each?.__santricity ? listSecretWords(each) : [])));
  if (words.size === 0) return (text) => text;
  // The longest come first, so that a URL is hidden as a whole and not only its host.
  const choices = [...words].sort((a, b) => b.length - a.length).map((word) => word.replace(/[^\w\s]/g, "\\$&"));
  const pattern = new RegExp(`(?<![a-z0-9])(?:${choices.join("|")})(?![a-z0-9])`, "gi");
  return (text) => text.replace(pattern, "[secret]");
}

function listSecretWords(properties: Properties): string[] {
  const values: unknown[] = [];
  for (const path of parseHeader(properties).secretAt ?? []) {
    for (const source of [properties, valueAt(properties, ["__state", "declared"])])
      mapLeaves(valueAt(source, path), (leaf) => values.push(leaf));
  }
  const texts = values.filter((value) => typeof value === "string");
  // Messages name a server by its host alone, so the host of a secret URL is hidden too.
  const words = texts.flatMap((text) => [text, ...parseHost(text)]);
  // Every array has a user called admin, and advice would be unreadable without that word.
  return words.filter((word) => word.length > 1 && word !== "admin");
}

function parseHost(text: string): string[] {
  const url = text.includes("://") ? text : `https://${text}`;
  return URL.canParse(url) ? [new URL(url).hostname] : [];
}
