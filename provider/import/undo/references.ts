// Carries a document's connections and secrets over to its undo document. References stay references, and a secret in
// plain text becomes a variable.
import { isSecretContent } from "../../../schema/json-schema.js";
import type { DesiredArray } from "../../../schema/desired.js";
import type { Written } from "../../config/load.js";
import { schemas } from "../../config/validators.js";
import { mapContents } from "../../engine/references.js";
import { getOrCreate } from "../../formats/cache.js";
import { normaliseDn } from "../../formats/dn.js";
import { asMap, isSameId, mapValues, valueAt, type Properties } from "../../formats/properties.js";
import { holdsCredentials } from "../../formats/secrets.js";
import { isUnread, Variables, type Variable } from "../variables.js";

export class UndoReferences {
  readonly #variables: Variables;
  /** The bind passwords of all arrays as they are written, by URL and account. */
  readonly #bindPasswords = new Map<string, Map<string, unknown>>();

  /** `movePath` gives the path of a `{ file }` as the undo document has to write it. */
  constructor(
    private readonly written: Map<string, Written>,
    private readonly movePath: (path: string) => string,
  ) {
    const inUse = JSON.stringify([...written.values()]).match(/"env":"[^"]*"/g) ?? [];
    this.#variables = new Variables(inUse.join(" "));
    for (const { access } of written.values()) {
      for (const server of Object.values(asMap(valueAt(access, ["directoryServers"])))) {
        const password = valueAt(server, ["bind", "password"]);
        if (password === undefined) continue;
        getOrCreate(this.#bindPasswords, accountOf(server), () => new Map()).set(JSON.stringify(password), password);
      }
    }
  }

  /** The variables that the undo document needs, and the original does not. */
  listVariables(): Variable[] {
    return this.#variables.list();
  }

  /** `working` is the password that the array has taken in this run. */
  connectionOf(target: DesiredArray, wwn: string | undefined, working: string | undefined): Properties {
    const { connection, access } = this.written.get(target.name) ?? {};
    const { controllers, auth, ...others } = asMap(connection);
    const login = chooseLogin(target, asMap(auth), valueAt(access, ["localUsers", "admin", "password"]), working);
    const pinned = { controllers, ...others, wwn, auth: login };
    return asMap(
      mapContents(pinned, schemas.connection, (value, content, path) => {
        const field = String(path.findLast((step) => typeof step === "string"));
        const isSecret = isSecretContent(content) && (field !== "proxy" || holdsCredentials(String(value)));
        return this.#carry(value, isSecret, `array ${field}`, target.name);
      }),
    );
  }

  /** Gives each exported server the bind password that the document has for its URL and account, or else a variable. */
  withBindPasswords(array: string, exported: unknown): Properties {
    const declared = Object.entries(asMap(valueAt(this.written.get(array)?.access, ["directoryServers"])));
    return mapValues(asMap(exported), (server, id) => {
      const alike = declared.filter(([, other]) => accountOf(other) === accountOf(server));
      const own = asMap((alike.find(([other]) => isSameId(other, id)) ?? alike[0])?.[1]);
      const restored = { ...asMap(server), testConnection: own.testConnection };
      const { user, password: unread } = asMap(valueAt(server, ["bind"]));
      if (!isUnread(unread)) return restored;
      // If other arrays have several passwords for one account, nothing tells which of them this array holds.
      const ofFleet = [...(this.#bindPasswords.get(accountOf(server))?.values() ?? [])];
      const { password: known = ofFleet.length === 1 ? ofFleet[0] : undefined, lockoutThreshold } = asMap(own.bind);
      const password =
        known === undefined ? this.#variables.forUnread(unread, array) : this.#carry(known, true, unread.env, array);
      return { ...restored, bind: { user, password, lockoutThreshold } };
    });
  }

  #carry(value: unknown, isSecret: boolean, name: string, array: string): unknown {
    const file = valueAt(value, ["file"]);
    if (typeof file === "string") return { file: this.movePath(file) };
    // The empty password of a new array is no secret.
    return isSecret && typeof value === "string" && value !== "" ? this.#variables.forPlain(value, name, array) : value;
  }
}

/**
 * The undo document declares no password, so `auth` takes over admin's declared one. The one that works now follows it,
 * since the run may stop before it changes the password.
 */
function chooseLogin(target: DesiredArray, auth: Properties, declared: unknown, working?: string): Properties {
  const { username = "admin", token, previousPassword } = target.connection.auth;
  if (declared === undefined || token !== undefined || username !== "admin") return auth;
  const isSet = working === target.access.localUsers?.admin?.password;
  const earlier = working !== undefined && working === previousPassword ? auth.previousPassword : auth.password;
  return { ...auth, password: declared, previousPassword: isSet ? undefined : earlier };
}

/** The same for two servers with one URL and one bind account. A document's URL always has its port. */
function accountOf(server: unknown): string {
  const [url = "", user = ""] = [["url"], ["bind", "user"]].map((path) => valueAt(server, path) as string | undefined);
  const address = url.toLowerCase().replace(/\/$/, "");
  const port = /:\d+$/.test(address) ? "" : address.startsWith("ldaps:") ? ":636" : ":389";
  return JSON.stringify([address + port, normaliseDn(user).toLowerCase()]);
}
