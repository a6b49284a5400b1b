// A write plans afresh, and the array may have changed since the preview. This keeps what the preview showed of each resource,
// so that the write does nothing else. saved-plan.ts does the same for a preview in another command.
import type { ArrayResult, Change, Difference } from "../../../schema/report.js";
import { addressOf, reviewedPartOf } from "../../engine/plan-effects.js";
import { digestOf } from "../home/folder.js";
import { PreviewFiles, type Approval } from "../home/preview-files.js";
import { findPulumiCommand, type PulumiCommand } from "../home/pulumi-command.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";

/** A change, or one difference of it, that a preview has to show before it is written. */
export interface Risk {
  section: string;
  address: string;
  /** What it does, in a word or two. */
  verb: "remove" | "add" | "change";
  hash: string;
  /** It removes nothing, and adds no access. */
  isHarmless: boolean;
}

/** A new directory server turns this off, so whether it has to be turned on depends on which resource writes first. */
const sectionWithSideEffects = "legacyInterface";

export function listRisks(changes: Change[]): Risk[] {
  return changes
    .filter(({ resource }) => resource !== sectionWithSideEffects)
    .flatMap((change) => {
      const { resource, action, differences } = change;
      const address = addressOf(change);
      const risk = (verb: Risk["verb"], isHarmless: boolean, ...details: unknown[]): Risk => ({
        section: resource.split(".")[0] ?? resource,
        address,
        verb,
        isHarmless,
        hash: hashOf([verb, address, ...details]),
      });
      if (action === "remove") return [risk("remove", false)];
      // A secret is whatever the program says, so it is no surprise.
      const visible = differences.filter(({ secret }) => !secret);
      if (action === "add") return visible.length > 0 ? [risk("add", visible.every(isHarmless))] : [];
      return visible.map((difference) => risk("change", isHarmless(difference), reviewedPartOf(difference)));
    });
}

/** A difference with a subject is about one role mapping or SSH key. */
function isHarmless({ subject, to, looser }: Difference): boolean {
  return subject === undefined && to !== null && looser !== "document" && looser !== "both";
}

export function hashOf(value: unknown): string {
  return digestOf(JSON.stringify(value)).slice(0, 16);
}

export function isApproved({ section, verb, hash }: Risk, approval: Approval): boolean {
  const { changes, newSections, unknownSections } = approval;
  return (
    changes.includes(hash) || unknownSections.includes(section) || (verb === "add" && newSections.includes(section))
  );
}

/** What a resource may do before anything was planned. `olds` is undefined for a create. */
export function emptyApproval(olds: Inputs | undefined, news: Inputs, unknown: string[]): Approval {
  // A trust store's removals are changes to the trusted certificates.
  const unknownSections = unknown.includes("trustStore") ? [...unknown, "trustedCertificates"] : unknown;
  const before = olds ? sectionsOf(olds) : {};
  const newSections = Object.keys(sectionsOf(news)).filter((section) => before[section] === undefined);
  return { changes: [], newSections, unknownSections };
}

/** The approvals of the command that this process serves. `folder` is ours in Pulumi's home, if that can be written. */
export function openApprovals(folder: string | undefined): Approvals {
  const command = findPulumiCommand();
  // A command that cannot be seen may have a plan, so its inputs get what Pulumi would hold against one.
  if (!command) return new Approvals({ savesPlan: true, followsPlan: false });
  return new Approvals(command, folder && command.previewsFirst ? new PreviewFiles(folder, command) : undefined);
}

/** The approvals of a run, by URN. */
export class Approvals {
  /** What `check` found on the array, in a command that saves or follows a plan. */
  readonly checked = new Map<string | undefined, Approval>();
  readonly #fromPreview = new Map<string | undefined, Approval>();
  readonly #own = new Map<string, Approval>();

  constructor(
    readonly command: Pick<PulumiCommand, "savesPlan" | "followsPlan"> = { savesPlan: false, followsPlan: false },
    private readonly files?: PreviewFiles,
  ) {}

  /**
   * Starts a resource's record, at its check. A provider is not told whether it serves a preview. If an earlier process of
   * the same command has left a record, that one was the preview, and this is the update.
   */
  begin({ header: { urn } }: Inputs, approval: Approval): void {
    if (urn === undefined || this.#fromPreview.has(urn)) return;
    const earlier = this.#own.has(urn) ? undefined : this.files?.take(urn);
    if (earlier) this.#fromPreview.set(urn, earlier);
    else this.#record(urn, approval);
  }

  /** Adds changes that have been shown to the user. */
  noteShown({ header: { urn } }: Inputs, { changes, errors }: ArrayResult): void {
    const own = urn === undefined ? undefined : this.#own.get(urn);
    const hashes = listRisks(changes).map(({ hash }) => hash);
    if (urn && own) this.#record(urn, { ...own, changes: [...own.changes, ...hashes], sawArray: errors.length === 0 });
  }

  /**
   * The risks of a write that the preview of this command did not show. Without a preview there are none. A preview that
   * could not read the array, as when another resource has yet to set its password, still admits what is harmless.
   */
  listUnshown({ header: { urn } }: Inputs, risks: Risk[]): Risk[] {
    const shown = this.#fromPreview.get(urn);
    return shown ? risks.filter((risk) => !isApproved(risk, shown) && (shown.sawArray || !risk.isHarmless)) : [];
  }

  #record(urn: string, approval: Approval): void {
    this.#own.set(urn, approval);
    this.files?.write(urn, approval);
  }
}
