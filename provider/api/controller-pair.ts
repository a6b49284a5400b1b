import { setTimeout as sleep } from "node:timers/promises";
import { getOrCreate } from "../formats/cache.js";
import { portAdvice, unreachableError, untrustedError } from "./connection-advice.js";
import { Controller, type Reply, type Request } from "./controller.js";
import { ArrayError, hasCode, PassingFault, TokenRefused, UntrustedCertificate } from "./errors.js";
import { aboutPath, identify, withSecondTry, type About } from "./identify.js";
import { localUsersPath } from "./paths.js";

const maxTries = 7;
/** The first request to a controller gets this short time limit, so that one that hangs does not hold up the other. */
function firstContactLimit({ timeoutMs }: Controller): number {
  return Math.min(5000, timeoutMs);
}

/** Chooses the controller for each call, and fails over. No controller is used before it is known to be this array's. */
export class ControllerPair {
  readonly #abouts = new Map<Controller, Promise<About>>();
  readonly #contacted = new Set<Controller>();
  readonly #failedLastCall = new Set<Controller>();
  readonly #failedOverFrom = new Map<Controller, PassingFault>();
  #active: Controller;
  #firstIdentified?: { url: string; wwn: string };
  #keepTryingUntil = 0;

  constructor(
    readonly controllers: [Controller, ...Controller[]],
    private readonly expectedWwn?: string,
  ) {
    this.#active = controllers[0];
  }

  /**
   * Runs an action on the active controller, and again after each PassingFault, on the other controller where that may help.
   * An action that must not be repeated has to throw another kind of error.
   */
  async attempt<T>(action: (controller: Controller, about: About) => Promise<T>): Promise<T> {
    const faults = new Map<Controller, PassingFault>();
    let timeouts = 0;
    for (let tries = 1; ; tries++) {
      const controller = this.#active;
      try {
        const result = await action(controller, await this.about(controller));
        this.#failedLastCall.delete(controller);
        this.#failedOverFrom.delete(controller);
        return result;
      } catch (error) {
        if (error instanceof UntrustedCertificate) throw await this.#explainUntrusted(controller, error);
        if (!(error instanceof PassingFault)) throw error;
        faults.set(controller, error);
        if (error.kind === "silent") timeouts++;
        const exhausted = tries >= maxTries || timeouts > this.controllers.length;
        if (exhausted && Date.now() > this.#keepTryingUntil) throw unreachableError(faults);
        this.noteFault(controller, error);
        if (faults.has(this.#active)) await sleep(Math.max(error.retryAfterMs, backoffMs(tries)));
      }
    }
  }

  /**
   * Makes a read that needs no login beside the first questions to a controller, which saves a round trip. It gives the
   * reply only if the controller then proves to be this array's, and undefined if the read has to be made the usual way.
   */
  async readAtFirstContact(path: string): Promise<Reply | undefined> {
    const controller = this.#active;
    if (this.#contacted.has(controller) || !controller.hasSeveralConnections) return undefined;

    const [answering, reply] = await Promise.all([
      this.attempt((active) => Promise.resolve(active)),
      controller.send({ method: "GET", path, timeoutMs: firstContactLimit(controller) }).catch(() => undefined),
    ]);
    return answering === controller ? reply : undefined;
  }

  /** Moves to the other controller if this one is gone, hangs, or fails twice in a row. */
  noteFault(controller: Controller, fault: PassingFault): void {
    if (fault.kind === "busy" || controller !== this.#active) return;
    if (fault.kind !== "broken" || this.#failedLastCall.has(controller)) {
      this.#active = this.controllers.find((other) => other !== controller) ?? controller;
      if (this.#active !== controller && !(fault instanceof TokenRefused)) this.#failedOverFrom.set(controller, fault);
    }
    this.#failedLastCall.add(controller);
  }

  /** The controllers that calls have had to leave for the other one, since this was last asked. */
  takeFailovers(): { url: string; cause: string }[] {
    const failovers = [...this.#failedOverFrom].map(([{ url }, { message }]) => ({ url, cause: message }));
    this.#failedOverFrom.clear();
    return failovers;
  }

  /** Asks each controller afresh, and gives the addresses of those that do not answer. */
  async controllersDown(): Promise<string[]> {
    const down: string[] = [];
    for (const controller of this.controllers) {
      await this.#identify(controller).catch((error: unknown) => {
        if (!(error instanceof PassingFault || error instanceof UntrustedCertificate)) throw error;
        down.push(controller.url);
      });
    }
    return down;
  }

  /** Lifts the limit on tries for this long, because both controllers are expected to be away, as during a restart. */
  keepTryingFor(forMs: number): void {
    this.#keepTryingUntil = Date.now() + forMs;
  }

  /** Whether a controller that does not answer may still be restarting after a reload of this run. */
  get expectsRestart(): boolean {
    return Date.now() <= this.#keepTryingUntil;
  }

  /** What the controller says of itself. It is asked once, and refused if it belongs to another array. */
  about(controller: Controller): Promise<About> {
    return getOrCreate(this.#abouts, controller, () => this.#identify(controller));
  }

  /** Checks that every address leads to this array. Returns a warning for each that could not be checked. */
  async confirm(): Promise<string[]> {
    const warnings: string[] = [];
    const positions: (number | undefined)[] = [];
    for (const controller of this.controllers) {
      try {
        const { wwn, position } = await withSecondTry(() => this.about(controller), backoffMs(2));
        positions.push(position);
        if (!wwn && this.controllers.length > 1) warnings.push(`${controller.url} does not tell which array it is.`);
      } catch (error) {
        if (error instanceof UntrustedCertificate) throw await this.#explainUntrusted(controller, error);
        if (!(error instanceof PassingFault)) throw error;
        warnings.push(`${controller.url} is not answering: ${error.message}. It is checked before any use.`);
      }
    }
    if (positions[0] !== undefined && positions[0] === positions[1]) {
      warnings.push("Both addresses lead to the same controller, so there is none to fail over to.");
    }
    return warnings;
  }

  async #identify(controller: Controller): Promise<About> {
    const usesShortTimeout = this.controllers.length > 1 && !this.#contacted.has(controller);
    this.#contacted.add(controller);
    try {
      const about = await identify(controller, usesShortTimeout ? firstContactLimit(controller) : undefined);
      if (this.expectedWwn !== undefined && about.wwn !== this.expectedWwn)
        throw otherArray(controller, about, this.expectedWwn);
      if (about.wwn) this.#firstIdentified ??= { url: controller.url, wwn: about.wwn };
      if (!this.#firstIdentified || !about.wwn || about.wwn === this.#firstIdentified.wwn) return about;
      const both = `${this.#firstIdentified.url} (WWN ${this.#firstIdentified.wwn}) and ${controller.url} (WWN ${about.wwn})`;
      throw new ArrayError("wrong-array", `${both} are different arrays. List the two controllers of one array.`);
    } catch (error) {
      this.#abouts.delete(controller);
      throw error;
    }
  }

  /** Gathers the other controller's fingerprint too, so that one edit is enough. */
  async #explainUntrusted(controller: Controller, error: UntrustedCertificate): Promise<ArrayError> {
    const unseen = this.controllers.filter(({ lastCertificate }) => lastCertificate === undefined);
    for (const other of unseen) {
      // Only the handshake matters here, and it is noted whatever becomes of the request.
      await other.send({ method: "GET", path: aboutPath, timeoutMs: firstContactLimit(other) }).catch(() => undefined);
    }
    return untrustedError(controller, error, this.controllers);
  }
}

function otherArray({ url }: Controller, { wwn }: About, expected: string): ArrayError {
  const found = wwn === undefined ? "does not tell its WWN" : `is the array with WWN ${wwn}`;
  const advice = "No password was sent to it. Check the address, or correct `wwn` if the array was replaced.";
  return new ArrayError("wrong-array", `${url} ${found}, and this entry is for WWN ${expected}. ${advice}`);
}

/** The wait doubles with each try. It varies at random, so that the arrays of a fleet do not all retry at once. */
function backoffMs(tries: number): number {
  return Math.min(50 * 2 ** (tries - 1), 2000) * (0.75 + Math.random() / 2);
}

/** Every firmware has the paths below this one. */
const utilitiesPath = "/devmgr/utils/";

/** These need no login, and every firmware has at least one. The utilities may be back before the API is. */
const alwaysServedPaths = ["/devmgr/v2/storage-systems/1/about", "/devmgr/v2/storage-systems/1/local-users/info"];

/**
 * A controller that returns a 404 only if it lacks what was asked for. During a restart, it throws a PassingFault.
 * A web server that restarts, as after anyone's certificate reload, may answer 404 to everything. Firmware that lacks an
 * endpoint answers the same, and taking one for the other would leave a section out or turn to the wrong paths.
 */
export class RestartAwareController extends Controller {
  #hasServed = false;
  #hasAnswered404 = false;

  /** It has answered nothing but 404, as any other web server would. */
  get mayBeNoController(): boolean {
    return this.#hasAnswered404 && !this.#hasServed;
  }

  override async send(request: Request): Promise<Reply> {
    const reply = await this.#sendOnce(request);
    if (reply.status !== 404) return reply;
    if (request.path.startsWith(utilitiesPath) || !(await this.#servesApi(request.path)))
      throw new PassingFault("down", "it answers 404 to everything, as while its web server restarts");
    // An array refuses a password change with 404, and may count that as a failed login.
    if (request.method === "POST" && request.path.endsWith(localUsersPath)) return reply;
    // The restart may have ended since the first try. A request that got 404 did nothing, so it can be sent again.
    return this.#sendOnce(request);
  }

  async #sendOnce(request: Request): Promise<Reply> {
    const reply = await super.send(request);
    if (reply.status === 404) this.#hasAnswered404 = true;
    else this.#hasServed = true;
    return reply;
  }

  async #servesApi(missingPath: string): Promise<boolean> {
    try {
      for (const path of alwaysServedPaths.filter((other) => other !== missingPath)) {
        if ((await super.send({ method: "GET", path })).status !== 404) return true;
      }
      return false;
    } catch (error) {
      // Whatever became of this question, the caller's own request is known to have done nothing.
      if (error instanceof PassingFault && error.outcomeUnknown) return false;
      throw error;
    }
  }
}

/** For an address that has answered only 404 for as long as it was tried. */
function noControllerAt({ url }: Controller): ArrayError {
  const advice = [
    "Give the address of a SANtricity controller.",
    "If it is one, its web server may be restarting: try again in three minutes.",
    ...portAdvice({ url }),
  ].join(" ");
  return new ArrayError("wrong-array", `${url}${aboutPath} answered with status 404. ${advice}`);
}

/** A 404 at first contact is tried again, since it may be a restart. If it lasts, a wrong address is the likelier cause. */
export async function explainingLasting404<T>(pair: ControllerPair, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    const onlyAnswers404 = pair.controllers.find(
      (each) => each instanceof RestartAwareController && each.mayBeNoController,
    );
    throw onlyAnswers404 && hasCode(error, "unreachable") ? noControllerAt(onlyAnswers404) : error;
  }
}
