import type { Command } from "commander";
import type { InitFlags } from "../../init/settings.js";
import { examples, repeated, withEnvFile, withRequests } from "../options.js";

const secrets = `
The password is asked for, unless ARRAY_PASSWORD is set. An array with SAML enabled needs ARRAY_TOKEN.
An array named lab-01 can have its own: ARRAY_PASSWORD_LAB_01 or ARRAY_TOKEN_LAB_01.
Without a terminal, give --ca or --fingerprint.`;

export function addInit(program: Command): void {
  const init = program
    .command("init")
    .description("Write a first access.yaml from the addresses of controllers. Changes no array")
    .argument("[ADDRESS...]", "each controller, in any order; a bare host gets port 8443")
    .option("--addresses <FILE>", "also read addresses from this file")
    .option("--out <FILE>", "the new document", "access.yaml")
    .option("--username <USER>", "who logs in: a local user, or user@domain", "admin")
    .option("--ca <FILE>", "trust the certificates that this CA signed, without asking")
    .option("--fingerprint <SHA256>", "trust this certificate, without asking; can be repeated", repeated(String))
    .option("--proxy <URL>", "reach the controllers through this HTTP proxy");
  withRequests(withEnvFile(init))
    .addHelpText(
      "after",
      examples("init lab-01-a.example.com lab-01-b.example.com", "init --addresses controllers.txt --ca arrays.pem"),
    )
    .addHelpText("after", secrets)
    .action(async (addresses: string[], flags: InitFlags) =>
      (await import("../init/run.js")).runInit(addresses, flags),
    );
}
