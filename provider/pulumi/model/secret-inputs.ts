// Any input may be a Pulumi secret, such as a host name. Pulumi hides those in its diff, but not in ids and messages.
import { mapLeaves, valueAt, type Properties } from "../../formats/properties.js";
import { entryIdOf, type Inputs } from "./inputs.js";
import { identifyingFields } from "./sections.js";
import { parseHeader } from "./state.js";

/** A resource's id. Pulumi never encrypts ids, so a secret name gives way to the section's. Ids need not be unique. */
export function choosePublicId(inputs: Inputs): string {
  const { type } = inputs;
  const { name, secretAt = [] } = inputs.header;
  const isSecret = secretAt.some(([property]) => identifyingFields(type).includes(String(property)));
  return name ?? (isSecret ? String(type.section) : entryIdOf(inputs));
}

/** Makes a function that replaces, in a text, the values of the secret inputs of these inputs or outputs. */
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
