import { Option, type Command } from "commander";
import { issueTokens, refusalToRevokeTokens, revokeAllTokens } from "../../engine/tasks.js";
import { currentIo } from "../../formats/io.js";
import { oneLine } from "../../report/escape.js";
import { loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { examples, wholeNumber, withFleet, type FleetFlags } from "../options.js";
import { OutputFile } from "../output-file.js";
import { onEachArray } from "../session.js";
import { confirm, print, tell } from "../terminal.js";

interface CreateFlags extends FleetFlags {
  out: string;
  days: number;
}

interface RevokeFlags extends FleetFlags {
  yes?: boolean;
  allow?: "own-access";
}

export function define(command: Command): void {
  command.addHelpText("after", examples("token create --only lab-01 --out lab-01.token", "token revoke --only lab-01"));

  withFleet(command.command("create"))
    .description("Make a token on each controller of one array, and write them to a new file that only you can read")
    .requiredOption("--out <FILE>", "the file, for auth: { token: { file: FILE } }")
    .option("--days <N>", "how long it holds, at most the array's accessTokens.maxDays", wholeNumber(1), 30)
    .addHelpText("after", examples("token create --only lab-01 --days 90 --out lab-01.token"))
    .action(runTokenCreate);

  withFleet(command.command("revoke"))
    .description("Revoke every token of an array, whoever made it")
    .option("-y, --yes", "do not ask; needed without a terminal")
    .addOption(new Option("--allow <GUARD>", "also revoke the token that this run uses").choices(["own-access"]))
    .addHelpText("after", examples("token revoke --only lab-01"))
    .action(runTokenRevoke);
}

async function runTokenCreate(flags: CreateFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  if (arrays.length > 1)
    throw new CommandError(`A file holds one array's tokens. Choose one of the ${arrays.length} with --only.`);
  // The file is opened first, because a token that cannot be stored can only be withdrawn by revoking everyone's.
  const file = new OutputFile(flags.out, { isPrivate: true });
  let isSaved = false;
  try {
    await onEachArray(arrays, flags, async (array, { name }) => {
      const { tokens, validUntil, failure } = await issueTokens(array, flags.days);
      if (failure) tell({ level: "warning", text: `${name}: only one controller made a token. ${failure.message}` });
      const until = `${validUntil.toISOString().slice(0, 16).replace("T", " ")} UTC`;
      saveTokens(file, tokens, until);
      isSaved = true;
      print(`${oneLine(`${name}: wrote ${flags.out}, valid until ${until}.`)}\n`);
    });
  } finally {
    file.close({ discard: !isSaved });
  }
}

function saveTokens(file: OutputFile, tokens: string[], until: string): void {
  try {
    file.write(tokens.map((token) => `${token}\n`).join(""));
    file.flush();
  } catch (error) {
    const consequence = `The tokens exist on the array, and are valid until ${until}, but no copy is kept.`;
    const advice = "Only `token revoke` ends them sooner, and it revokes everyone's.";
    throw new CommandError(`${(error as Error).message} ${consequence} ${advice}`);
  }
}

async function runTokenRevoke(flags: RevokeFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const refusal = refusalToRevokeTokens(arrays, flags.allow);
  if (refusal) throw new CommandError(`guard ${refusal.guard}: ${refusal.message}`);
  if (!flags.yes) {
    if (!currentIo().stdin.isTTY) throw new CommandError("There is no terminal to ask on. Run it with --yes.");
    const names = oneLine(arrays.map(({ name }) => name).join(", "));
    await confirm(`Revoke everyone's tokens on ${names}?`);
  }
  const outcomes = await onEachArray(arrays, flags, async (array, { name }) => {
    const isRevoked = await revokeAllTokens(array);
    print(
      `${oneLine(name)}: ${isRevoked ? "all tokens are revoked" : "skipped, since its firmware has no access tokens"}.\n`,
    );
    return isRevoked;
  });
  if (outcomes.every(({ value }) => value === false)) {
    throw new CommandError("Nothing was revoked. The firmware may be too old: access tokens came with 11.74.");
  }
}
