// Finds the kinds in provider/resources/, and works out from them the order in which kinds and sections are written.
import { readdirSync } from "node:fs";
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Kind } from "../provider/resources/kind.js";
import type { SectionName } from "../schema/desired.js";
import { sections } from "../schema/sections.js";

export interface KindExport {
  kind: Kind;
  exportName: string;
  /** Relative to the folder that was searched, with forward slashes. */
  file: string;
}

/** Sections that have no kind of their own, each with the section whose kind also reads it. */
const hostSections: { [Name in SectionName]?: SectionName } = { trustStore: "trustedCertificates" };

/** Every kind that a file in this folder exports. It never loads the generated kinds.ts, which may be stale. */
export async function findKinds(folder: string): Promise<KindExport[]> {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const found: KindExport[] = [];
  for (const file of files.filter((name) => name.endsWith(".ts") && name !== "kinds.ts").sort()) {
    const exported = (await import(pathToFileURL(join(folder, file)).href)) as Record<string, unknown>;
    for (const [exportName, kind] of Object.entries(exported)) {
      if (isKind(kind)) found.push({ kind, exportName, file: file.replaceAll(sep, "/") });
    }
  }
  return found;
}

/** Throws unless the kinds' numbers give one order, in which those that can end this tool's access come last. */
export function inWriteOrder(found: KindExport[]): KindExport[] {
  const unnumbered = found.find(({ kind }) => !Number.isFinite(kind.writeOrder));
  if (unnumbered) throw new Error(`${unnumbered.file} has no writeOrder. kinds.ts lists the numbers that are in use.`);
  const sorted = found.toSorted((a, b) => a.kind.writeOrder - b.kind.writeOrder);
  for (const [index, { kind, file }] of sorted.entries()) {
    const previous = sorted[index - 1];
    if (previous?.kind.writeOrder === kind.writeOrder)
      throw new Error(`${previous.file} and ${file} both have writeOrder ${kind.writeOrder}. Give one another number.`);
    if (previous?.kind.last && !kind.last)
      throw new Error(`${file} needs a lower writeOrder than ${previous.file}, which can end this tool's access.`);
  }
  return sorted;
}

/**
 * Pulumi writes a whole section at once, so a section stands where the last of its kinds does. Throws if a kind has no
 * section, or a section has no kind.
 */
export function sectionsInWriteOrder(sortedKinds: KindExport[]): SectionName[] {
  const names = Object.keys(sections) as SectionName[];
  const sectionOfEachKind = sortedKinds.map(({ kind, file }) => {
    const section = names.find((name) => name === kind.name.split(".")[0]);
    if (!section) throw new Error(`${file} manages ${kind.name}, which has no entry in schema/sections.ts.`);
    return section;
  });
  const ordered = sectionOfEachKind
    .filter((section, index) => sectionOfEachKind.lastIndexOf(section) === index)
    .flatMap((section) => [section, ...names.filter((name) => hostSections[name] === section)]);
  const unmanaged = names.find((name) => !ordered.includes(name));
  if (unmanaged) throw new Error(`No file in provider/resources/ exports a kind for the section ${unmanaged}.`);
  return ordered;
}

function isKind(value: unknown): value is Kind {
  return typeof value === "object" && value !== null && "declared" in value && "compare" in value;
}
