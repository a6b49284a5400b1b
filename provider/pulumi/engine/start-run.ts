import { accessSync, constants } from "node:fs";
import { logOutOnExit, newRun, type Run } from "../lifecycle/run.js";
import { adoptionFiles } from "./adoption-files.js";
import { sharedRunStateFor } from "./shared-run-state.js";
import { homeFolder } from "./home.js";
import { wwnFiles } from "./wwn-files.js";

/** The engine passes its own address among the arguments of a provider's process. */
export function engineAddressIn(argv: string[]): string | undefined {
  return argv.slice(2).findLast((argument) => /^\S+:\d+$/.test(argument));
}

/** The run that this process serves. It shares what it knows with the other providers of the same engine. */
export function startRun(engineAddress: string | undefined): Run {
  const folder = engineAddress === undefined ? undefined : writableHome();
  const run =
    engineAddress && folder
      ? newRun(sharedRunStateFor(folder, engineAddress), adoptionFiles(folder), wwnFiles(folder, placeOfStack()))
      : newRun();
  logOutOnExit(run);
  return run;
}

/** The engine does not tell a provider its backend. The variable and the program's folder are the nearest thing. */
function placeOfStack(): string {
  return JSON.stringify([process.env.PULUMI_BACKEND_URL, process.cwd()]);
}

function writableHome(): string | undefined {
  try {
    const folder = homeFolder();
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    console.error(
      "Pulumi's home folder cannot be written, so moving a resource to another provider or name may remove its entry from the array. Set PULUMI_HOME.",
    );
    return undefined;
  }
}
