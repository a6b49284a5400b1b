// Recognises texts that only look like a secret, texts that take a secret's place, and secrets in addresses.

// A variable that nothing expanded, or a file that nothing decrypted, would become a password that others can read in the
// repository. Each pattern must fit the whole text, so that a real password with $, % or braces in it passes.

const name = String.raw`[A-Za-z_][\w.]*`;
const upperCaseName = "[A-Z_][A-Z0-9_]+";
const snakeCaseName = "[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)+";
const secretsName = "[A-Za-z_-]*(?:[Pp]ass(?:word|wd|phrase)?|[Pp]wd?|[Ss]ecret|[Tt]oken)";
/** Where the marks around a name are common in real passwords too, the name itself has to look like a variable's. */
const typicalName = `(?:${upperCaseName}|${snakeCaseName}|${secretsName})`;

const placeholders = [
  // Shells, Compose, GitLab, Jenkins, Terraform and Pulumi YAML: ${NAME}, ${NAME:-default}, ${var.name}, $NAME.
  String.raw`(?:\\?\$+\{\s*${name}(?:[-:?=+|/[(\s][^{}]*)?\})+`,
  String.raw`\\?\$+${typicalName}`,
  // PowerShell, Make, Azure Pipelines, Kubernetes and command substitution.
  String.raw`\$[Ee][Nn][Vv]:${name}`,
  String.raw`\$\(\s*(?:<\s*\S|${name}(?:[\s/-]|(?=\)))).*\)`,
  String.raw`\$\[+\s*${name}\s*\]+`,
  "`[a-z]+ .+`",
  // The Windows shell and TeamCity, and Python's, Ruby's and Puppet's formats.
  String.raw`%(?:${typicalName}|\w+(?:\.[\w-]+)+)%`,
  `!${upperCaseName}!`,
  String.raw`%\(${name}\)s`,
  String.raw`[%#]\{${name}\}#?`,
  // GitHub Actions, Jinja, Helm, Mustache, CloudFormation, ERB, Concourse, CircleCI and Harness.
  String.raw`\$?\{\{[-{]?\s*[.$]?${name}.*\}\}`,
  String.raw`\{%.+%\}`,
  "<%.+%>",
  String.raw`\(\(\s*[\w./:-]+\s*\)\)`,
  String.raw`<<\s*${name}(?:-\w+)*\s*>>`,
  String.raw`<\+${name}.*>`,
  // Tokens for search and replace, and this tool's own references in quotes.
  `__${upperCaseName}__`,
  `@+${upperCaseName}@+`,
  String.raw`\{${typicalName}\}`,
  `<${typicalName}>`,
  String.raw`\{\s*(?:env|file|secret)\s*:.+\}`,
];
const placeholder = new RegExp(`^(?:${placeholders.join("|")})$`);

/** What programs print in place of a value that is hidden or missing. */
const standInWords =
  /^(?:\*{3,}|\[(?:secret|hidden|masked|redacted|unknown|object \w+)\]|<(?:sensitive|redacted|no value|nil)>|\(sensitive value\)|\(on the array\)|undefined|null|System\.Security\.SecureString)$/i;

/** dotenvx, Ansible Vault, SOPS, eyaml, Jasypt, Spring, Vault's transit, age, PGP, OpenSSL and PowerShell's secure strings. */
const encrypted =
  /^(?:encrypted:\S|!vault\b|\$ANSIBLE_VAULT;|ENC\(.+\)$|\{cipher\}|vault:v\d+:|age-encryption\.org\/|-----BEGIN (?:AGE|PGP) |U2FsdGVkX1|01000000d08c9ddf)|ENC\[(?:AES256_GCM|PKCS7|GPG),/;

const addressesOfSecrets = [
  // 1Password's op://, vals' ref+vault://, Keeper, Berglas and many more. An address of a proxy is a value in itself.
  String.raw`(?!https?:|socks)[a-z][a-z\d+_-]+://.+`,
  // Vault's and Akeyless's injectors, and the stores of AWS, Google and Azure.
  String.raw`(?:>>)?(?:vault|bao|akeyless|ssm|secretsmanager):\S*/.+`,
  String.raw`arn:aws[\w-]*:(?:secretsmanager|ssm):.+`,
  String.raw`(?:gcp:secretmanager:)?projects/[^/]+/secrets/.+`,
  String.raw`@Microsoft\.KeyVault\(.+\)|https://[\w-]+\.vault\.azure\.net/.+|secretref:.+`,
  // Varlock's functions.
  String.raw`(?:varlock|op|exec)\(.+\)`,
];
const addressOfSecret = new RegExp(`^(?:${addressesOfSecrets.join("|")})$`);

/** Why a text is one that a secrets tool was to replace, whatever it is used for. It never quotes the text. */
export function whyUnresolved(text: string): string | undefined {
  if (encrypted.test(text)) return "looks like a secret that is still encrypted";
  return text.length <= 2000 && addressOfSecret.test(text)
    ? "looks like a reference to a secret that was not expanded"
    : undefined;
}

/** Why a text is probably not meant as a password, as words that follow "The password". It never quotes the text. */
export function whySuspect(password: string): string | undefined {
  const text = password.trim().replace(/^(["'])(.*)\1$/s, "$2");
  const unresolved = whyUnresolved(text);
  if (unresolved) return unresolved;
  if (text.startsWith("-----BEGIN ")) return "looks like a key, or a secret that is still encrypted";
  if (text.length <= 500 && placeholder.test(text)) return "looks like a variable that was not expanded";
  if (standInWords.test(text)) return "looks like a stand-in for a hidden value";
  if (/[\n\r\v\f\x85\u2028\u2029]/.test(password)) return "holds a line break, which nobody can type at a login";
  if (/(?!\t)\p{Cc}/u.test(password)) return "holds a control character, such as a terminal's colour code";
  return password !== "" && text.trim() === "" ? "is only spaces or quotes" : undefined;
}

// The fixed texts that take a secret's place. Pulumi's stored states hold both, so neither can ever be reworded.

/** For a secret that was deliberately not read, or not stored. */
export const unread = "unread";

/** For a secret that Pulumi is to leave as the array has it. */
export const standIn = "(on the array)";

export function isStandIn(text: string | undefined): boolean {
  return text === unread || text === standIn;
}

/** A URL without the user and password that may stand before its host. It need not be a valid URL. */
export function hideUrlCredentials(url: string): string {
  // A password may hold any character, so everything up to the last @ is taken for a part of it.
  return url.replace(/^([a-z][a-z\d+.-]*:\/\/)?.*@/is, "$1***@");
}

/** Whether an address, as written, has a user or a password in it. */
export function holdsCredentials(address: string): boolean {
  return address.includes("@");
}
