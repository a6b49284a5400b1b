// `pulumi up` ends the providers of its preview before it asks for a "yes", and starts new ones for the update. These files,
// one for each resource, carry what the preview showed from the one to the other. They hold only section names and hashes.
// Each name ends in the id of the `pulumi` process, so the files that a "no" leaves behind are swept like journals.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { machineTag } from "../../engine/processes.js";
import { digestOf } from "./folder.js";
import type { PulumiCommand } from "./pulumi-command.js";

/** What a resource's write may change. */
export interface Approval {
  /** Whether the preview could read the array. */
  sawArray?: boolean;
  /** The hash of each such change. */
  changes: string[];
  /** The sections that the resource did not declare before. Pulumi's own diff shows their entries, so any may be added. */
  newSections: string[];
  /** The sections that could not be planned because of an unknown input. The preview has warned of them. */
  unknownSections: string[];
}

export class PreviewFiles {
  constructor(
    private readonly folder: string,
    private readonly command: PulumiCommand,
  ) {}

  write(urn: string, approval: Approval): void {
    writeFileSync(this.#file(urn), JSON.stringify(approval), { mode: 0o600 });
  }

  /** Reads a resource's file and removes it, so that it binds only one update. */
  take(urn: string): Approval | undefined {
    const file = this.#file(urn);
    if (!existsSync(file)) return undefined;
    const approval = JSON.parse(readFileSync(file, "utf8")) as Approval;
    rmSync(file, { force: true });
    return approval;
  }

  #file(urn: string): string {
    const hash = digestOf(`${this.command.startedAt}\n${urn}`);
    return join(this.folder, `shown-v1-${hash}-on${machineTag()}-${this.command.pid}`);
  }
}
