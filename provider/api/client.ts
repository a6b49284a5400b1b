import { setTimeout as sleep } from "node:timers/promises";
import { BindBudget } from "../directory/bind-budget.js";
import type { Trust } from "./agent.js";
import { ControllerPair, explainingLasting404, RestartAwareController } from "./controller-pair.js";
import type { Controller, ControllerOptions, Reply, Request } from "./controller.js";
import { createBindBudgetGate } from "./directory-login.js";
import { ArrayError, errorForReply, failedRead, PassingFault, undefinedOnError } from "./errors.js";
import type { About } from "./identify.js";
import { Json, type ReplyLimits } from "./json.js";
import { PasswordLogin, Tokens, PasswordChecker, type Credentials } from "./logins.js";
import { localUsersInfoPath, pathsOfEveryFirmware } from "./paths.js";
import { secretsIn } from "./redact.js";

export const staleDataWarning = "The array says that its data may be stale (203). Check its controllers.";

const defaultTimeoutSeconds = 30;
/** How often one call may log in again after the array has ended its login. */
const maxRenewals = 2;
/** An array counts requests by the second. */
const rateWindowMs = 1000;

/** Where an array is, and how to trust it and log in to it. */
export interface Endpoint {
  controllers: string[];
  /** If given, any other array at these addresses is refused. In upper case. */
  wwn?: string;
  auth: { username?: string; password?: string; previousPassword?: string; token?: string | string[] };
  tls?: Trust;
  /** The URL of an HTTP proxy. */
  proxy?: string;
  timeoutSeconds?: number;
  /** The sections that this array's firmware may lack. */
  whereSupported?: string[];
}

export interface ClientOptions extends ControllerOptions {
  /** The password that admin should have. It is tried first, since an earlier run may have set it. */
  declaredAdminPassword?: string;
  /** The failed binds that the whole run may cost a directory account. Arrays of one run share it. */
  binds?: BindBudget;
  /** For a directory user: the bind account of each server on which the array is expected to look them up. */
  bindAccounts?: string[];
}

interface CallOptions {
  body?: object;
  accept?: string;
  /** The array has to contact another server before it answers. */
  slow?: boolean;
  /** It changes nothing, or nothing more the second time, so it may be sent again after an unknown outcome. */
  repeatable?: boolean;
  /** It changes no configuration, so what has been read stays valid. */
  keepsReads?: boolean;
  /** It is sent without logging in. */
  anonymous?: boolean;
  /** Stay on this controller, for what is kept per controller. */
  only?: Controller;
  /** Takes the place of the usual user agent, which the audit log records. */
  userAgent?: string;
  /** For a reply that may be larger than usual. */
  limits?: ReplyLimits;
}

/** One array: logs in when needed, fails over, retries what is safe to retry, and turns replies into typed errors. */
export class ArrayClient {
  readonly pair: ControllerPair;
  /** Undefined when a token is used. */
  readonly username?: string;
  readonly login?: PasswordLogin;
  /** The tokens that the controllers are given. Empty when a password is used. */
  readonly tokens: string[] = [];
  readonly whereSupported: string[];
  readonly binds: BindBudget;
  readonly passwordChecker: PasswordChecker = new PasswordChecker(this);
  /** Whether any read was answered with 203, "possibly stale", even on a second try. */
  sawStaleData = false;

  readonly #credentials: Credentials;
  readonly #reads = new Map<string, Promise<Json>>();
  /** A 404 for one of these is a failed read, and does not show that the firmware lacks it. */
  readonly #knownPaths = new Set(pathsOfEveryFirmware);
  #hasDecidedOnEmptyPassword = false;

  constructor(endpoint: Endpoint, options: ClientOptions = {}) {
    const { controllers, wwn, auth, tls = {}, proxy, timeoutSeconds, whereSupported = [] } = endpoint;
    this.whereSupported = whereSupported;
    const timeoutMs = (timeoutSeconds ?? defaultTimeoutSeconds) * 1000;
    const [first, ...others] = controllers.map(
      (url) => new RestartAwareController(url, tls, timeoutMs, { ...options, proxy }),
    );
    if (!first) throw new ArrayError("unreachable", "No controller is listed. Add its address.");
    this.pair = new ControllerPair([first, ...others], wwn);
    this.binds = options.binds ?? new BindBudget();

    if (auth.token === undefined) {
      this.username = auth.username ?? "admin";
      const declared = this.username === "admin" ? options.declaredAdminPassword : undefined;
      const passwords = [declared, auth.password, auth.previousPassword].filter((password) => password !== undefined);
      const gate = createBindBudgetGate(this.binds, this.username, options.bindAccounts ?? []);
      this.login = new PasswordLogin(this.username, passwords, gate);
      this.#credentials = this.login;
    } else {
      const { token } = auth;
      const byController = new Map(this.pair.controllers.map((each, index) => [each, tokenAt(token, index)]));
      this.#credentials = new Tokens(byController);
      this.tokens = this.#credentials.secrets();
    }
  }

  /** Finds a controller that answers, and gives what it says of itself and its array. No credentials are sent. */
  identify(): Promise<About> {
    return this.pair.attempt((_controller, about) => Promise.resolve(about));
  }

  /** Finds a controller that answers, and logs in to it. */
  async connect(): Promise<About> {
    if (!this.#hasDecidedOnEmptyPassword) await this.#decideOnEmptyPassword();
    this.#hasDecidedOnEmptyPassword = true;
    return attempt(this.pair, async (controller, about) => {
      await this.#credentials.headers(controller, about);
      return about;
    });
  }

  /** What the array tells anyone about its local passwords. Undefined on firmware that does not. */
  async passwordRules(): Promise<{ adminPasswordSet: boolean; minimumLength?: number } | undefined> {
    const read = this.get(localUsersInfoPath, { anonymous: true });
    const info = await undefinedOnError(read, "unsupported", "forbidden", "login-refused");
    if (!info) return undefined;
    const minimumLength = info.find("minimumPasswordLength")?.number();
    return { adminPasswordSet: info.get("adminPasswordSet").boolean(), minimumLength };
  }

  /**
   * On a new array admin logs in with an empty password. On any other array an empty password usually comes from an empty
   * variable, and trying it would only cost a failed login.
   */
  async #decideOnEmptyPassword(): Promise<void> {
    const { login, username = "" } = this;
    if (!login) return;
    if (username.includes("@")) return login.withholdEmptyPassword();
    if (username !== "admin" && !login.hasEmptyPassword) return;
    await this.#readPasswordRulesEarly();
    const rules = await this.passwordRules();
    if (!rules) return;
    if (username === "admin" && !rules.adminPasswordSet) login.expect("");
    else if (username === "admin" || (rules.adminPasswordSet && rules.minimumLength !== 0))
      login.withholdEmptyPassword();
  }

  async #readPasswordRulesEarly(): Promise<void> {
    const early = this.pair.readAtFirstContact(`/devmgr/v2/${localUsersInfoPath}`);
    const reply = await explainingLasting404(this.pair, early);
    if (reply?.status !== 200) return;
    this.#reads.set(localUsersInfoPath, Promise.resolve(Json.parse(reply.text, `GET ${localUsersInfoPath}`)));
  }

  /** Resources that need the same reply share it, until the next write or `forget`. */
  get(path: string, options: CallOptions = {}): Promise<Json> {
    const read = this.#reads.get(path) ?? this.fetch(path, options);
    this.#reads.set(path, read);
    read.catch(() => this.#reads.delete(path));
    return read;
  }

  /** Reads afresh, and does not keep the reply for others. */
  async fetch(path: string, options: CallOptions = {}): Promise<Json> {
    return Json.parse(await this.fetchText(path, options), `GET ${path}`);
  }

  async fetchText(path: string, options: CallOptions = {}): Promise<string> {
    return (await this.#read(path, options)).text;
  }

  async fetchBytes(path: string, options: CallOptions = {}): Promise<Uint8Array> {
    return (await this.#read(path, options)).bytes;
  }

  async #read(path: string, options: CallOptions): Promise<Reply> {
    const read = (): Promise<Reply> => this.#call("GET", path, { repeatable: true, ...options });
    const first = await read();
    const reply = first.status === 203 ? await read() : first;
    this.sawStaleData ||= reply.status === 203;
    return reply;
  }

  async post(path: string, options: CallOptions = {}): Promise<Json> {
    if (!options.repeatable && !options.keepsReads) this.forget();
    return Json.parse((await this.#call("POST", path, options)).text, `POST ${path}`);
  }

  async delete(path: string, options: CallOptions = {}): Promise<void> {
    this.forget();
    await this.#call("DELETE", path, options);
  }

  /** Deletes, and returns the reply. A few deletions tell in it what they did. */
  async deleteWithReply(path: string, options: CallOptions = {}): Promise<Json> {
    this.forget();
    return Json.parse((await this.#call("DELETE", path, options)).text, `DELETE ${path}`);
  }

  /** Drops the replies that `get` has kept, so that the next reads ask the array again. */
  forget(): void {
    this.#reads.clear();
  }

  /** Closes the connections and keeps the login. */
  disconnect(): void {
    for (const controller of this.pair.controllers) controller.disconnect();
  }

  /** Logs out. The client can be used again, and remembers which passwords were refused. */
  async close(): Promise<void> {
    await this.#credentials.logOut();
    this.forget();
    this.disconnect();
  }

  /** The status of one request with credentials, without a retry or a fail-over. Undefined after a passing fault. */
  async probe(controller: Controller, method: Request["method"], path: string): Promise<number | undefined> {
    try {
      const headers = await this.#credentials.headers(controller, await this.pair.about(controller));
      return (await controller.send({ method, path: `/devmgr/v2/${path}`, headers })).status;
    } catch (error) {
      if (error instanceof PassingFault) return undefined;
      throw error;
    }
  }

  async #call(method: Request["method"], path: string, options: CallOptions): Promise<Reply> {
    const pair = options.only ? new ControllerPair([options.only]) : this.pair;
    const reply = await attempt(pair, async (controller, about) => {
      for (let renewals = 0; ; renewals++) {
        const credentials = options.anonymous ? {} : await this.#credentials.headers(controller, about);
        const reply = await this.#send(controller, method, path, options, credentials);
        if (reply.status !== 401 || options.anonymous || renewals === maxRenewals) return reply;
        this.#credentials.rejected(controller, credentials);
      }
    });
    if (method === "GET" && reply.status < 300) this.#knownPaths.add(path);
    if (method === "GET" && reply.status === 404 && this.#knownPaths.has(path)) throw failedRead(`GET ${path} (404)`);
    if (reply.status < 300) return reply;
    throw errorForReply(method, path, reply, [...this.#credentials.secrets(), ...secretsIn(options.body)]);
  }

  async #send(
    controller: Controller,
    method: Request["method"],
    path: string,
    { body, accept, slow, repeatable, userAgent, limits }: CallOptions,
    credentials: Record<string, string>,
  ): Promise<Reply> {
    try {
      return await controller.send({
        method,
        path: path.startsWith("/") ? path : `/devmgr/v2/${path}`,
        body,
        headers: {
          ...(accept && { accept }),
          ...(userAgent && { "user-agent": userAgent }),
          // Operations are described as taking JSON even where they have no body.
          ...(method === "POST" && !body && { "content-type": "application/json" }),
          ...credentials,
        },
        timeoutMs: controller.timeoutMs * (slow ? 4 : 1),
        limits,
      });
    } catch (error) {
      if (repeatable || !(error instanceof PassingFault) || error.kind === "down") throw error;
      // Nothing promises that a 429 comes before the work, so the caller reads back, once the limit has passed.
      if (error.kind === "busy") await sleep(Math.max(error.retryAfterMs, rateWindowMs));
      this.pair.noteFault(controller, error);
      const message = `${method} ${path} on ${controller.url} may or may not have taken effect: ${error.message}.`;
      throw new ArrayError("unknown-outcome", `${message} Run again to see.`);
    }
  }
}

/** The token for the address with this index. A document gives one for each address, or one for both. */
export function tokenAt(token: string | string[], index: number): string {
  const tokens = [token].flat().flatMap((text) => text.trim().split(/\s+/));
  return tokens[index] ?? tokens[0] ?? "";
}

function attempt<T>(pair: ControllerPair, action: (controller: Controller, about: About) => Promise<T>): Promise<T> {
  return explainingLasting404(pair, pair.attempt(action));
}
