import { InvalidArgumentError, type Command } from "commander";
import type { Attribute } from "../../who/saml-login.js";
import { examples, formatOption, repeated, withFleet } from "../options.js";
import type { WhoFlags } from "../who.js";

export function addWho(program: Command): void {
  withFleet(program.command("who"))
    .description("Show who holds which role, by asking the directory. Exits 1 if the answer is incomplete")
    .argument("[PERSON]", "explain one login: user@domain, or a local user", parsePerson)
    .option("--live", "use the servers and mappings on the arrays, and not those in the document")
    .option("--attribute <NAME=VALUE>", "evaluate a SAML attribute; can be repeated", repeated(parseAttribute))
    .addOption(formatOption(["text", "json", "markdown", "csv"]))
    .addHelpText(
      "after",
      examples(
        "who",
        "who jo@corp.example.com",
        "who --live --format csv > access-review.csv",
        "who --attribute memberOf=array-security --attribute memberOf=ops-day",
      ),
    )
    .action(async (person: string | undefined, flags: WhoFlags) => (await import("../who.js")).runWho(person, flags));
}

function parsePerson(text: string): string {
  if (/^$|^@|@$/.test(text.trim())) throw new InvalidArgumentError("Write it like jo@corp.example.com, or admin.");
  return text.trim();
}

function parseAttribute(text: string): Attribute {
  const [, name, value] = /^\s*([^=\s][^=]*)=(.+)$/s.exec(text) ?? [];
  if (!name || !value) throw new InvalidArgumentError("Write it like memberOf=array-security.");
  return { name: name.trim(), value };
}
