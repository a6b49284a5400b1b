import type { Command } from "commander";
import { examples, wholeNumber, withFleet, type FleetFlags } from "../options.js";

export function addSaml(program: Command): void {
  const saml = program
    .command("saml")
    .description("Steps on the way to enabling SAML")
    .addHelpText("after", examples("saml export --out metadata", "saml test --only lab-01"));

  withFleet(saml.command("export"))
    .description("Write each controller's service-provider metadata, for the identity provider")
    .option("--out <FOLDER>", "where ARRAY-a.xml and ARRAY-b.xml go", ".")
    .addHelpText("after", examples("saml export --out metadata"))
    .action(async (flags: FleetFlags & { out: string }) => (await import("../saml.js")).runSamlExport(flags));

  withFleet(saml.command("test"))
    .description("Print the address of the browser login test, wait, and explain the result")
    .option("--wait <SECONDS>", "how long to wait for the login", wholeNumber(1), 300)
    .addHelpText("after", examples("saml test --only lab-01"))
    .action(async (flags: FleetFlags & { wait: number }) => (await import("../saml.js")).runSamlTest(flags));
}
