import { open, rm } from "node:fs/promises";
import { ArrayError } from "../api/errors.js";
import { createTokens, revokeTokens, secondsPerDay, type Token } from "../api/tokens.js";
import { oneLine } from "../report/escape.js";
import { loadArrays } from "./document.js";
import { CommandError } from "./errors.js";
import { onEachArray } from "./fleet.js";
import type { FleetFlags } from "./options.js";
import { confirm, print, tell } from "./terminal.js";

export interface CreateFlags extends FleetFlags {
  out: string;
  days: number;
}

export interface RevokeFlags extends FleetFlags {
  yes?: boolean;
  allow?: "own-access";
}

export async function runTokenCreate(flags: CreateFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  if (arrays.length > 1)
    throw new CommandError(`A file holds one array's tokens. Choose one of the ${arrays.length} with --only.`);
  // Opened first: a token that cannot be stored could only be withdrawn by revoking everyone's.
  const file = await open(flags.out, "wx", 0o600).catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === "EEXIST" ? "it exists, and is never overwritten" : error.code;
    throw new CommandError(`Cannot create ${flags.out}: ${cause}. Choose another file.`);
  });
  const [outcome] = await onEachArray(arrays, flags, async (array, { name }) => {
    const outcomes = await createTokens(array, flags.days * secondsPerDay);
    const tokens = outcomes.filter((each): each is Token => !(each instanceof ArrayError));
    const failure = outcomes.find((each) => each instanceof ArrayError);
    if (failure && tokens.length === 0) throw failure;
    if (failure) tell({ level: "warning", text: `${name}: only one controller made a token. ${failure.message}` });
    await file.writeFile(tokens.map(({ token }) => `${token}\n`).join(""));
    const until = new Date(Date.now() + Math.min(...tokens.map(({ seconds }) => seconds)) * 1000)
      .toISOString()
      .slice(0, 16);
    print(`${oneLine(`${name}: wrote ${flags.out}, valid until ${until.replace("T", " ")} UTC.`)}\n`);
  });
  await file.close();
  if (outcome?.error) await rm(flags.out);
}

export async function runTokenRevoke(flags: RevokeFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const own = arrays.filter(({ connection }) => connection.auth.token !== undefined).map(({ name }) => name);
  if (own.length > 0 && !flags.allow) {
    const cause = `this also revokes the token that this run uses on ${own.join(", ")}`;
    throw new CommandError(`guard own-access: ${cause}. To go ahead, use --allow own-access.`);
  }
  if (!flags.yes) {
    if (!process.stdin.isTTY) throw new CommandError("There is no terminal to ask on. Run it with --yes.");
    const names = oneLine(arrays.map(({ name }) => name).join(", "));
    if (!(await confirm(`Revoke everyone's tokens on ${names}?`)))
      throw new CommandError("Declined. Nothing was changed.");
  }
  await onEachArray(arrays, flags, async (array, { name }) => {
    const [failure] = await revokeTokens(array);
    if (failure) throw new ArrayError(failure.code, `Tokens may still work on a controller. ${failure.message}`);
    print(`${oneLine(name)}: all tokens are revoked.\n`);
  });
}
