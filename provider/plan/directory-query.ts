import type { Desired } from "../../schema/desired.js";
import type { DirectoryQuery } from "../identity/directory.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";

/** How to ask a directory from here, with the document's bind account and CAs. Undefined if we lack the password. */
export function queryFor(server: Server | DeclaredServer, access: Desired): DirectoryQuery | undefined {
  const { url, bindUser, searchBase, usernameAttribute, groupAttributes } = server;
  const password = "bindPassword" in server ? server.bindPassword : undefined;
  if (bindUser !== undefined && password === undefined) return undefined;
  return {
    url,
    bind: bindUser === undefined || password === undefined ? undefined : { user: bindUser, password },
    searchBase,
    usernameAttribute,
    groupAttributes,
    trustedCertificates: Object.values(access.trustedCertificates ?? {}).flatMap(({ pem }) => pem ?? []),
  };
}
