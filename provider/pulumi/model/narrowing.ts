// Narrows the values that Pulumi hands over. Each `...Of` function gives undefined for a value of another type.
import type { Path } from "../../config/tree.js";
import { isMap } from "./properties.js";

export function isText(value: unknown): value is string {
  return typeof value === "string";
}

export function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every(isText);
}

export function isPath(value: unknown): value is Path {
  return Array.isArray(value) && value.every((step) => isText(step) || typeof step === "number");
}

export function textOf(value: unknown): string | undefined {
  return isText(value) ? value : undefined;
}

export function flagOf(value: unknown): boolean | undefined {
  return typeof value === "boolean" ? value : undefined;
}

/** The items of a list that have the wanted type. */
export function listOf<Item>(value: unknown, isItem: (item: unknown) => item is Item): Item[] | undefined {
  return Array.isArray(value) ? value.filter(isItem) : undefined;
}

/** The entries of a map whose values are text. */
export function textMapOf(value: unknown): Record<string, string> | undefined {
  if (!isMap(value)) return undefined;
  return Object.fromEntries(Object.entries(value).filter((entry): entry is [string, string] => isText(entry[1])));
}
