import { setTimeout as sleep } from "node:timers/promises";
import { unreachableError, untrustedError } from "./connection-advice.js";
import type { Controller, Reply } from "./controller.js";
import { ArrayError, PassingFault, TokenRefused, UntrustedCertificate } from "./errors.js";
import { aboutPath, identify, type About } from "./identify.js";

const maxTries = 7;
/** A controller that hangs should not cost a whole time limit while the other may be well. */
const firstContactMs = 5000;

/** Chooses the controller for each call, and fails over. No controller is used before it is known to be this array's. */
export class ControllerPair {
  readonly #abouts = new Map<Controller, Promise<About>>();
  readonly #contacted = new Set<Controller>();
  readonly #failedLast = new Set<Controller>();
  readonly #passedOver = new Map<Controller, PassingFault>();
  #active: Controller;
  #first?: { url: string; wwn: string };
  #patientUntil = 0;

  constructor(
    readonly controllers: [Controller, ...Controller[]],
    private readonly expectedWwn?: string,
  ) {
    this.#active = controllers[0];
  }

  /** Runs an action until it gets past its passing faults. An action that must not be repeated throws something else. */
  async attempt<T>(action: (controller: Controller, about: About) => Promise<T>): Promise<T> {
    const faults = new Map<Controller, PassingFault>();
    let silences = 0;
    for (let tries = 1; ; tries++) {
      const controller = this.#active;
      try {
        const result = await action(controller, await this.about(controller));
        this.#failedLast.delete(controller);
        this.#passedOver.delete(controller);
        return result;
      } catch (error) {
        if (error instanceof UntrustedCertificate) throw await this.#untrusted(controller, error);
        if (!(error instanceof PassingFault)) throw error;
        faults.set(controller, error);
        if (error.kind === "silent") silences++;
        const exhausted = tries >= maxTries || silences > this.controllers.length;
        if (exhausted && Date.now() > this.#patientUntil) throw unreachableError(faults);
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
    const timeoutMs = Math.min(firstContactMs, controller.timeoutMs);
    const [answering, reply] = await Promise.all([
      this.attempt((active) => Promise.resolve(active)),
      controller.send({ method: "GET", path, timeoutMs }).catch(() => undefined),
    ]);
    return answering === controller ? reply : undefined;
  }

  /** Moves to the other controller if this one is gone, hangs, or fails twice in a row. */
  noteFault(controller: Controller, fault: PassingFault): void {
    if (fault.kind === "busy" || controller !== this.#active) return;
    if (fault.kind !== "broken" || this.#failedLast.has(controller)) {
      this.#active = this.controllers.find((other) => other !== controller) ?? controller;
      if (this.#active !== controller && !(fault instanceof TokenRefused)) this.#passedOver.set(controller, fault);
    }
    this.#failedLast.add(controller);
  }

  /** The controllers that calls have had to leave for the other one, since this was last asked. */
  takeFailovers(): { url: string; cause: string }[] {
    const failovers = [...this.#passedOver].map(([{ url }, { message }]) => ({ url, cause: message }));
    this.#passedOver.clear();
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

  /** For this long, calls keep trying while both controllers are away. */
  bePatient(forMs: number): void {
    this.#patientUntil = Date.now() + forMs;
  }

  about(controller: Controller): Promise<About> {
    const about = this.#abouts.get(controller) ?? this.#identify(controller);
    this.#abouts.set(controller, about);
    return about;
  }

  /** Checks that every address leads to this array. Returns a warning for each that could not be checked. */
  async confirm(): Promise<string[]> {
    const warnings: string[] = [];
    const positions: (number | undefined)[] = [];
    for (const controller of this.controllers) {
      try {
        const { wwn, position } = await this.about(controller).catch((error: unknown) => {
          if (!(error instanceof PassingFault) || error.kind === "silent") throw error;
          return sleep(backoffMs(2)).then(() => this.about(controller));
        });
        positions.push(position);
        if (!wwn && this.controllers.length > 1) warnings.push(`${controller.url} does not tell which array it is.`);
      } catch (error) {
        if (error instanceof UntrustedCertificate) throw await this.#untrusted(controller, error);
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
    const hurry = this.controllers.length > 1 && !this.#contacted.has(controller);
    this.#contacted.add(controller);
    try {
      const about = await identify(controller, hurry ? Math.min(firstContactMs, controller.timeoutMs) : undefined);
      if (this.expectedWwn !== undefined && about.wwn !== this.expectedWwn)
        throw otherArray(controller, about, this.expectedWwn);
      if (about.wwn) this.#first ??= { url: controller.url, wwn: about.wwn };
      if (!this.#first || !about.wwn || about.wwn === this.#first.wwn) return about;
      const both = `${this.#first.url} (WWN ${this.#first.wwn}) and ${controller.url} (WWN ${about.wwn})`;
      throw new ArrayError("wrong-array", `${both} are different arrays. List the two controllers of one array.`);
    } catch (error) {
      this.#abouts.delete(controller);
      throw error;
    }
  }

  /** Gathers the other controller's fingerprint too, so that one edit is enough. */
  async #untrusted(controller: Controller, error: UntrustedCertificate): Promise<ArrayError> {
    const unseen = this.controllers.filter(({ lastCertificate }) => lastCertificate === undefined);
    for (const other of unseen) {
      const timeoutMs = Math.min(firstContactMs, other.timeoutMs);
      // Only the handshake matters here, and it is noted whatever becomes of the request.
      await other.send({ method: "GET", path: aboutPath, timeoutMs }).catch(() => undefined);
    }
    return untrustedError(controller, error, this.controllers);
  }
}

function otherArray({ url }: Controller, { wwn }: About, expected: string): ArrayError {
  const found = wwn === undefined ? "does not tell its WWN" : `is the array with WWN ${wwn}`;
  const advice = "No password was sent to it. Check the address, or correct `wwn` if the array was replaced.";
  return new ArrayError("wrong-array", `${url} ${found}, and this entry is for WWN ${expected}. ${advice}`);
}

function backoffMs(tries: number): number {
  return Math.min(50 * 2 ** (tries - 1), 2000) * (0.75 + Math.random() / 2);
}
