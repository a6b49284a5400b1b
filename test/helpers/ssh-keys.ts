import { createHash } from "node:crypto";

/** A line of authorized_keys with a well-formed Ed25519 key. The same name always gives the same key. */
export function publicKeyOf(name: string): string {
  const type = Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20", "latin1");
  const key = Buffer.concat([type, createHash("sha256").update(name).digest()]);
  return `ssh-ed25519 ${key.toString("base64")} ${name}`;
}
