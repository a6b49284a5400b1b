import { statSync } from "node:fs";
import type { Command } from "commander";
import { locate } from "../formats/io.js";
import { oneLine } from "../report/escape.js";

/** Makes every command that has `--only` answer a stray argument with the flag that was probably meant. */
export function explainStrayArguments(command: Command): void {
  for (const subcommand of command.commands) explainStrayArguments(subcommand);
  if (!command.options.some(({ long }) => long === "--only")) return;
  if (command.registeredArguments.some(({ variadic }) => variadic)) return;

  command.allowExcessArguments().hook("preAction", () => {
    const strays = command.args.slice(command.registeredArguments.length);
    if (strays.length === 0) return;
    const flags = strays.map((stray) => `${looksLikeFile(stray) ? "-f" : "--only"} ${quotedForShell(stray)}`);
    const cause = `too many arguments for '${command.name()}'`;
    command.error(oneLine(`error: ${cause}. Did you mean ${flags.join(" ")}?`));
  });
}

/** A folder does not count, since one may well be named after an array. */
function looksLikeFile(text: string): boolean {
  if (/[\\/]|\.(ya?ml|json)$/i.test(text)) return true;
  try {
    return statSync(locate(text)).isFile();
  } catch {
    return false;
  }
}

function quotedForShell(text: string): string {
  return /^[\w./@:+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
