// Reads OpenSSH's authorized_keys format: one public key to a line, as `[options] type base64 [comment]`.
import { createHash } from "node:crypto";
import { InputError } from "./input-error.js";
import { withoutStrayCharacters } from "./stray-characters.js";

/** What a document writes to say that the array has no keys. An empty text never says that, since it is usually a slip. */
export const noKeys = "none";

export interface AuthorizedKey {
  /** All that decides whom the line admits: the options, the type and the key, without the comment. */
  identity: string;
  /** As `ssh-keygen -l` prints it. */
  fingerprint: string;
  /** The line without the key itself. It is safe to print. */
  description: string;
}

const keyType = String.raw`(?:ssh|ecdsa|sk|rsa|x509v3)-[\w@.-]+`;
const keyLine = new RegExp(
  String.raw`^(?:((?:[^\s"]|"(?:\\.|[^"\\])*")+)\s+)??(${keyType})\s+([A-Za-z0-9+/]+=*)(?:\s+(.*))?$`,
);
const quoted = /("(?:\\.|[^"\\])*")/g;
const furtherKey = new RegExp(String.raw`${keyType}\s+AAAA`);
/** The headers of PEM, OpenSSH and PuTTY, and the start of every OpenSSH private key's body. */
const privateKeySign = /BEGIN [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File|b3BlbnNzaC1rZXktdjE/;

/** The keys of a list that an array holds. A line that is no public key may be anything, so it is named by its hash. */
export function keysIn(text: string): AuthorizedKey[] {
  return linesOf(text).map(({ line }) => {
    const match = privateKeySign.test(line) ? null : keyLine.exec(line);
    if (!match) return { identity: line, fingerprint: fingerprintOf(line), description: "not a public key" };
    const [, options, type, key = "", comment] = match;
    return {
      identity: JSON.stringify([options, type, key]),
      fingerprint: fingerprintOf(Buffer.from(key, "base64")),
      description: [options, type, comment].filter(Boolean).join(" "),
    };
  });
}

/** Whether every line is a public key, a comment or blank, so that the text may be shown. */
export function holdsOnlyPublicKeys(text: string): boolean {
  return !privateKeySign.test(text) && linesOf(text).every(({ line }) => keyLine.test(line));
}

/** Checks a declared list, and gives it with plain line endings. No message repeats the text, which may be a secret. */
export function readAuthorizedKeys(written: string): string {
  const text = toOpenSshLines(written);
  if (text.trim().toLowerCase() === noKeys) return noKeys;
  if (privateKeySign.test(written) || privateKeySign.test(text)) {
    throw new InputError(
      "This is a private key, which must not leave its owner. Give the public key, usually the file that ends in .pub. If the private key was shared or committed, make a new pair.",
    );
  }
  const lines = linesOf(text);
  if (lines.some(({ line }) => /(?:BEGIN|END) SSH2 PUBLIC KEY/.test(line))) {
    throw new InputError(
      "A key in PuTTY's export format (RFC 4716) is cut off, or has lost its line breaks. Copy it again. In YAML, start the text with |.",
    );
  }
  if (lines.length === 0) {
    throw new InputError(
      `This holds no key, and no key is removed because of that. Give the public keys, or write \`${noKeys}\` to remove them all.`,
    );
  }
  for (const { line, number } of lines) checkLine(line, number);
  return `${text.trim()}\n`;
}

/** The numbers of the lines whose key is not built as its type says, as when it was cut off in copying. */
export function damagedLines(text: string): number[] {
  return linesOf(toOpenSshLines(text)).flatMap(({ line, number }) => {
    const [, , type, key = ""] = keyLine.exec(line) ?? [];
    return type === undefined || isWhole(type, Buffer.from(key, "base64")) ? [] : [number];
  });
}

const exportedKey = /^ *-+ ?BEGIN SSH2 PUBLIC KEY ?-+ *\n((?:(?!BEGIN SSH2)[^])*?)-+ ?END SSH2 PUBLIC KEY ?-{1,4}/gm;

/** Mends what copying from a page or a mail does to keys, and rewrites those in PuTTY's export format (RFC 4716). */
function toOpenSshLines(written: string): string {
  const lines = written.replace(/(KEY ?-{4})(?=\ufeff?-{4} BEGIN)/g, "$1\n").split(/\r\n?|\n/);
  // A line that a server can read already stays as it is, since its options and its comment may mean every character.
  const mended = lines.map((line) => (isPlainLine(line) ? line : mendLine(line)));
  return mended.join("\n").replace(exportedKey, (whole, body: string) => fromExportedKey(body) ?? whole);
}

function isPlainLine(line: string): boolean {
  const comment = keyLine.exec(line.trim())?.[4] ?? "";
  const beforeComment = line.slice(0, line.lastIndexOf(comment));
  return line.startsWith("#") || /^[\t -~]*$/.test(beforeComment.replace(quoted, ""));
}

/** Mends all but the quoted values of options. */
function mendLine(line: string): string {
  const parts = line.split(quoted);
  return parts.map((part, index) => (index % 2 === 0 ? withoutStrayCharacters(part).text : part)).join("");
}

function fromExportedKey(body: string): string | undefined {
  // A header goes on in the next line after a backslash. No line of the key itself has a colon.
  const lines = body
    .replace(/\\\n/g, "")
    .split("\n")
    .map((line) => line.trim());
  const comment = lines.map((line) => /^Comment: *("?)(.*)\1$/i.exec(line)?.[2]).find(Boolean);
  const base64 = lines.filter((line) => !line.includes(":")).join("");
  const key = Buffer.from(base64, "base64");
  const type = key.length > 4 ? key.toString("latin1", 4, 4 + key.readUInt32BE(0)) : "";
  const line = [type, base64, comment].filter(Boolean).join(" ");
  return new RegExp(`^${keyType}$`).test(type) && keyLine.test(line) && isWhole(type, key) ? line : undefined;
}

function checkLine(line: string, number: number): void {
  const match = keyLine.exec(line);
  if (!match) {
    throw new InputError(
      `Line ${number} of the keys is not a public key. Give each on one line, such as \`ssh-ed25519 AAAA... jo@laptop\`. To read a file, write { file: PATH }.`,
    );
  }
  if (furtherKey.test(match[4] ?? "")) {
    throw new InputError(
      `Line ${number} of the keys holds several keys, and only the first would count. Give each its own line. In YAML, start the text with |.`,
    );
  }
}

/** A key is a row of fields that each start with their length, and the first is its type. A certificate has other fields too. */
function isWhole(type: string, key: Buffer): boolean {
  if (key.toString("latin1", 4, 4 + type.length) !== type) return false;
  if (type.includes("-cert-") || type.startsWith("x509")) return true;
  let end = 0;
  while (end + 4 <= key.length) end += 4 + key.readUInt32BE(end);
  return end === key.length && end > 4 + type.length;
}

/** The lines that an SSH server reads, which are neither blank nor comments. */
function linesOf(text: string): { line: string; number: number }[] {
  return text
    .split(/\r\n?|\n/)
    .map((line, index) => ({ line: line.trim(), number: index + 1 }))
    .filter(({ line }) => line !== "" && !line.startsWith("#"));
}

function fingerprintOf(content: string | Buffer): string {
  return `SHA256:${createHash("sha256").update(content).digest("base64").replace(/=+$/, "")}`;
}
