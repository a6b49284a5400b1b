// Pulumi does not tell a provider which command it serves, or whether that command has a saved plan. So this looks for the
// `pulumi` process among the provider's ancestors. The providers of a preview, and of the update after it, find the same one.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename } from "node:path";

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

interface ProcessFacts {
  name: string;
  parent: number;
  startedAt: string;
  args: string[];
}

/** Gives undefined on a system that has neither `/proc` nor `ps`, such as Windows. */
export function findPulumiCommand(): PulumiCommand | undefined {
  try {
    for (let pid = process.ppid; pid > 0;) {
      const { name, parent, startedAt, args } = process.platform === "linux" ? readProc(pid) : askPs(pid);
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

function readProc(pid: number): ProcessFacts {
  // The name is in brackets, and may hold spaces and brackets itself. proc(5) lists the fields that follow it.
  const [, name = "", rest = ""] = /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8")) ?? [];
  const fields = rest.split(" ");
  const args = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
  return { name, parent: Number(fields[1]), startedAt: fields[19] ?? "", args };
}

function askPs(pid: number): ProcessFacts {
  const ask = (field: string): string =>
    execFileSync("ps", ["-ww", "-o", `${field}=`, "-p", String(pid)], { encoding: "utf8", stdio: "pipe" }).trim();
  const [name, parent] = [basename(ask("comm")), Number(ask("ppid"))];
  return { name, parent, startedAt: ask("lstart"), args: ask("args").split(" ") };
}
