// Takes out of an array's entry the secrets that a run can do without, so that they are neither needed nor fetched.
import { isSecretContent } from "../../schema/json-schema.js";
import { unread } from "../formats/secrets.js";
import { mapReferences, type MergedArray } from "./array-names.js";
import { Problems } from "./problems.js";
import { References, type Sources } from "./references.js";
import { childOf, entriesOf, mappingOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

/** The sections with `unread` in place of each reference to a secret, apart from those to `keep`. */
function withUnreadSecrets(access: Tree, keep: (Tree | undefined)[]): Tree {
  return mapReferences(access, schemas.access, (reference, schema) =>
    isSecretContent(schema["x-content"]) && !keep.includes(reference)
      ? { kind: "scalar", origin: reference.origin, value: unread }
      : reference,
  );
}

/** False if the connection shows, without reading a reference, that this local user does not log in. */
export function mayLogInAs(user: string, connection: Tree): boolean {
  const auth = childOf(connection, "auth");
  const username = childOf(auth, "username");
  if (childOf(auth, "token")) return false;
  return username ? username.kind !== "scalar" || username.value === user : user === "admin";
}

/**
 * Only the login's own secret has to be at hand. A few others are used if they are: the user's previous and declared
 * passwords, of which either may be the one that works, and a pfx, without which its certificate is not known.
 */
export async function withLeastSecrets({ connection, access }: MergedArray, sources: Sources): Promise<MergedArray> {
  const references = new References(sources, new Problems());
  const isAtHand = async (secret: Tree | undefined, content: "secret" | "pfx" = "secret"): Promise<boolean> =>
    secret !== undefined && (await references.read(secret, content)) !== undefined;

  const auth = childOf(connection, "auth");
  const username = childOf(auth, "username");
  const user = childOf(auth, "token") ? undefined : username ? await references.read(username, "username") : "admin";
  const declared = user === undefined ? undefined : childOf(childOf(childOf(access, "localUsers"), user), "password");
  const keep = (await isAtHand(declared)) ? [declared] : [];
  for (const entry of entriesOf(childOf(access, "serverCertificates")).values()) {
    const [pfx, passphrase] = [childOf(entry, "pfx"), childOf(entry, "passphrase")];
    if ((await isAtHand(pfx, "pfx")) && (!passphrase || (await isAtHand(passphrase)))) keep.push(pfx, passphrase);
  }

  const fields = new Map(entriesOf(connection));
  if (auth && !(await isAtHand(childOf(auth, "previousPassword")))) {
    const others = [...entriesOf(auth)].filter(([key]) => key !== "previousPassword");
    fields.set("auth", mappingOf(others, auth.origin));
  }
  return { connection: mappingOf([...fields], connection.origin), access: withUnreadSecrets(access, keep) };
}
