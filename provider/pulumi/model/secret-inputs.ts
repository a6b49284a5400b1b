// Any input may be a Pulumi secret, such as a host name. The engine hides those in its diff, but not in ids and messages.
import { mapLeaves, valueAt, type Properties } from "./properties.js";
import { identifyingFields, idOf } from "./sections.js";
import { headerOf, typeOf } from "./state.js";

/** A resource's id. Pulumi never encrypts one, and does not need it to be unique. */
export function publicIdOf(inputs: Properties): string {
  const type = typeOf(inputs);
  const { name, secretAt = [] } = headerOf(inputs);
  const isSecret = secretAt.some(([property]) => identifyingFields(type).includes(String(property)));
  return name ?? (isSecret ? String(type.section) : idOf(type, inputs));
}

/** Takes the secret inputs of these inputs or outputs out of a text. */
export function secretHider(...resources: (Properties | undefined)[]): (text: string) => string {
  const words = new Set(resources.flatMap((each) => (each?.__santricity ? secretWordsOf(each) : [])));
  if (words.size === 0) return (text) => text;
  const choices = [...words].sort((a, b) => b.length - a.length).map((word) => word.replace(/[^\w\s]/g, "\\$&"));
  const pattern = new RegExp(`(?<![a-z0-9])(?:${choices.join("|")})(?![a-z0-9])`, "gi");
  return (text) => text.replace(pattern, "[secret]");
}

function secretWordsOf(properties: Properties): string[] {
  const values: unknown[] = [];
  for (const path of headerOf(properties).secretAt ?? []) {
    for (const source of [properties, valueAt(properties, ["__state", "declared"])])
      mapLeaves(valueAt(source, path), (leaf) => values.push(leaf));
  }
  const texts = values.filter((value) => typeof value === "string");
  // Messages name a server by its host alone. Every array has an admin, and advice would be unreadable without that word.
  return texts.flatMap((text) => [text, ...hostOf(text)]).filter((word) => word.length > 1 && word !== "admin");
}

function hostOf(text: string): string[] {
  const url = text.includes("://") ? text : `https://${text}`;
  return URL.canParse(url) ? [new URL(url).hostname] : [];
}
