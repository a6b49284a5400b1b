// Checks which sections of the document a controller's firmware supports, and whether the login may read them.
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import type { LenientEntry } from "../config/load-leniently.js";
import { certificateReload } from "../resources/certificate-reload.js";
import type { Kind } from "../resources/kind.js";
import { kinds } from "../resources/kinds.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import type { SectionSupport } from "./diagnosis.js";
import type { ControllerVisit } from "./visit.js";

/** The kinds of each section. A reload is a step of other sections, and none of its own. */
const kindsBySection = new Map<string, Kind[]>();
for (const kind of kinds.filter((each) => each !== certificateReload)) {
  const section = kind.name.replace(/\..*/, "");
  kindsBySection.set(section, [...(kindsBySection.get(section) ?? []), kind]);
}

export async function managedSections({ sections, unreadSections }: LenientEntry): Promise<Set<string>> {
  const managed = new Set(unreadSections);
  for (const [name, ofSection] of kindsBySection) {
    for (const kind of ofSection) if (await kind.declared(sections)) managed.add(name);
  }
  return managed;
}

/** Reads every section as `plan` would, to see which the firmware has and whether we understand the replies. */
export async function checkSections(visit: ControllerVisit, array: ArrayClient, managed: Set<string>): Promise<void> {
  const notApplicable = new Map<string, string>();
  const read = await Promise.all(
    [...kindsBySection].map(async ([name, ofSection]) => ({
      name,
      failure: await failureOfReading(ofSection, array, (reason) => notApplicable.set(name, reason)),
    })),
  );
  // A section about something that this firmware has dropped is neither supported nor lacking.
  const outcomes = read.filter(({ name }) => !notApplicable.has(name));
  // Failures are noted only now, so that equal runs give them in the same order.
  const sections = outcomes.map(({ name, failure }): SectionSupport => {
    if (failure) visit.noteFailedRead(failure.error);
    return { name, support: failure ? supportAfter(failure.error) : "supported", managed: managed.has(name) };
  });
  visit.diagnosis.sections = sections;

  noteOverview(visit, sections);
  for (const [name, reason] of notApplicable)
    if (managed.has(name)) visit.note("sections", "ok", `${name} does not apply. ${reason}`);
  if (managed.size === 0) {
    const advice = "`import` writes the sections as the array has them.";
    visit.note("sections", "warning", `With no section managed, \`drift\` finds nothing. ${advice}`);
  }
  noteManagedSections(visit, array, sections);
  if (array.sawStaleData) visit.note("replies", "warning", staleDataWarning);
}

function noteOverview(visit: ControllerVisit, sections: SectionSupport[]): void {
  const having = (support: SectionSupport["support"]): SectionSupport[] =>
    sections.filter((section) => section.support === support);
  const lacking = having("unsupported");
  const unread = [...having("forbidden"), ...having("unreadable")];
  const managedCount = sections.filter(({ managed }) => managed).length;

  const supported = `It supports ${having("supported").length} of ${sections.length}`;
  const without = lacking.length > 0 ? `, and lacks ${namesOf(lacking)}` : "";
  visit.note("sections", "ok", `${supported}${without}. The document manages ${managedCount}.`);
  if (unread.length > 0) visit.note("sections", "unknown", `These could not be read: ${namesOf(unread)}.`);
}

/** Notes what would keep `plan` or `apply` from working on the sections that the document manages. */
function noteManagedSections(visit: ControllerVisit, array: ArrayClient, sections: SectionSupport[]): void {
  const managed = sections.filter((section) => section.managed);
  for (const { name, support } of managed) {
    if (support === "unsupported") {
      const advice = "Upgrade the firmware, or leave the section out for this array.";
      visit.note("sections", "problem", `The document manages ${name}, which this firmware lacks. ${advice}`);
    } else if (support === "forbidden") {
      visit.note("sections", "problem", `The document manages ${name}, which this login may not read. Check \`auth\`.`);
    }
  }

  const onlyForAdmin = managed.filter(({ name }) => kindsBySection.get(name)?.some(({ needsAdmin }) => needsAdmin));
  const isSurelyNotAdmin = visit.diagnosis.roles?.includes("root.admin") === false && array.username !== "admin";
  if (onlyForAdmin.length > 0 && isSurelyNotAdmin) {
    const message = `Only admin itself can change ${namesOf(onlyForAdmin)}. Log in as admin to apply.`;
    visit.note("sections", "warning", message);
  }
}

function namesOf(sections: SectionSupport[]): string {
  return sections.map(({ name }) => name).join(", ");
}

/** Nothing is declared to a kind, so none tests a server or checks a password. */
async function failureOfReading(
  ofSection: Kind[],
  array: ArrayClient,
  noteNotApplicable: (reason: string) => void,
): Promise<{ error: unknown } | undefined> {
  try {
    for (const kind of ofSection) {
      const entries = await kind.read(array, {
        wanted: new Map(),
        checkPasswords: false,
        notApplicable: (_resource, reason) => noteNotApplicable(reason),
      });
      // Most kinds look at a reply's fields only when they export it. Exporting certificates makes the array write files.
      if (kind !== trustedCertificates) await kind.export(entries, array, String);
    }
    return undefined;
  } catch (error) {
    return { error };
  }
}

function supportAfter(error: unknown): SectionSupport["support"] {
  if (hasCode(error, "unsupported")) return "unsupported";
  return hasCode(error, "forbidden") ? "forbidden" : "unreadable";
}
