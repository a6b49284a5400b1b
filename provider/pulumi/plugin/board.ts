// Each provider resource is served by a process of its own. If a provider is renamed together with its resources, one
// process adopts their entries, and another is then asked to delete them. These files let it know better.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Board } from "../lifecycle/claims.js";

type Posted = ReturnType<Board["others"]>[number];

/** The board of the processes that one engine has started. */
export function boardFor(engineAddress: string): Board {
  const folder = join(process.env.PULUMI_HOME ?? join(homedir(), ".pulumi"), "santricity-access");
  const prefix = `claims-v1-${engineAddress.replace(/\W/g, "_")}-`;
  const own = join(folder, `${prefix}${process.pid}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  process.once("exit", () => rmSync(own, { force: true }));

  return {
    post(claims, wwns) {
      writeFileSync(`${own}.new`, JSON.stringify({ claims, wwns }), { mode: 0o600 });
      renameSync(`${own}.new`, own);
    },
    others: () =>
      readdirSync(folder)
        .filter((name) => name.startsWith(prefix) && isAnotherProcess(Number(name.slice(prefix.length))))
        .flatMap((name) => read(join(folder, name))),
  };
}

/** A file that a killed process left behind does not count. Signal 0 only asks whether the process exists. */
function isAnotherProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

function read(path: string): Posted[] {
  try {
    return [JSON.parse(readFileSync(path, "utf8")) as Posted];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return [];
    throw error;
  }
}
