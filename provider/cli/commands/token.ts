import { Option, type Command } from "commander";
import { examples, wholeNumber, withFleet } from "../options.js";
import type { CreateFlags, RevokeFlags } from "../token.js";

export function addToken(program: Command): void {
  const token = program
    .command("token")
    .description("Access tokens")
    .addHelpText("after", examples("token create --only lab-01 --out lab-01.token", "token revoke --only lab-01"));

  withFleet(token.command("create"))
    .description("Make a token on each controller of one array, and write them to a new file that only you can read")
    .requiredOption("--out <FILE>", "the file, for auth: { token: { file: FILE } }")
    .option("--days <N>", "how long it holds, at most the array's accessTokens.maxDays", wholeNumber(1), 30)
    .addHelpText("after", examples("token create --only lab-01 --days 90 --out lab-01.token"))
    .action(async (flags: CreateFlags) => (await import("../token.js")).runTokenCreate(flags));

  withFleet(token.command("revoke"))
    .description("Revoke every token of an array, whoever made it")
    .option("-y, --yes", "do not ask; needed without a terminal")
    .addOption(new Option("--allow <GUARD>", "also revoke the token that this run uses").choices(["own-access"]))
    .addHelpText("after", examples("token revoke --only lab-01"))
    .action(async (flags: RevokeFlags) => (await import("../token.js")).runTokenRevoke(flags));
}
