// Pulumi does not tell a provider which command it serves, or whether that command has a saved plan. So this looks for the
// `pulumi` process among the provider's ancestors. The providers of a preview, and of the update after it, find the same one.
import { describeProcess } from "../../engine/processes.js";

export interface PulumiCommand {
  pid: number;
  /** Tells it from an earlier process that had the same id. */
  startedAt: string;
  /** It is an `up` that previews before it updates. */
  previewsFirst: boolean;
  /** It was given `--save-plan`. */
  savesPlan: boolean;
  /** It was given `--plan`. */
  followsPlan: boolean;
}

/** Gives undefined on a system that has neither `/proc` nor `ps`, such as Windows. */
export function findPulumiCommand(): PulumiCommand | undefined {
  try {
    for (let pid = process.ppid; pid > 0;) {
      const { name, parent, startedAt, args } = describeProcess(pid);
      const has = (flag: string, variable: string): boolean =>
        args.some((argument) => argument.split("=")[0] === flag) || Boolean(process.env[variable]);
      if (name === "pulumi") {
        const savesPlan = has("--save-plan", "PULUMI_OPTION_SAVE_PLAN");
        const previewsFirst = (args.includes("up") || args.includes("update")) && !args.includes("--skip-preview");
        return { pid, startedAt, previewsFirst, savesPlan, followsPlan: has("--plan", "PULUMI_OPTION_PLAN") };
      }
      pid = parent;
    }
  } catch {
    // The system does not tell, which is the same as finding none.
  }
  return undefined;
}
