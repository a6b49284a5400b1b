// Makes the client for an array of the document, and tells it what the document says about logging in there.
import type { DesiredArray } from "../../schema/desired.js";
import { ArrayClient, type ClientOptions } from "../api/client.js";
import { noAccount } from "../api/directory-login.js";
import { splitLogin } from "../who/login-name.js";

export function clientFor({ connection, access }: DesiredArray, options: ClientOptions = {}): ArrayClient {
  const declaredAdminPassword = access.localUsers?.admin?.password;
  return new ArrayClient(connection, {
    declaredAdminPassword,
    bindAccounts: bindAccountsFor({ connection, access }),
    ...options,
  });
}

/** The bind account of each server on which the array should look up the directory user who logs in to it. */
export function bindAccountsFor({ connection, access }: Omit<DesiredArray, "name">): string[] {
  const { domain } = splitLogin(connection.auth.username ?? "");
  const serving = Object.values(access.directoryServers ?? {}).filter(({ domains }) =>
    domains.some((name) => name.toLowerCase() === domain),
  );
  return serving.map(({ bind }) => bind?.user ?? noAccount);
}
