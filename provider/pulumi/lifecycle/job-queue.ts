import { setTimeout as sleep } from "node:timers/promises";

/** Longer than the engine takes to get from one resource of a program to the next. */
const gatherMs = 300;

export interface Place {
  /** Of the jobs that are waiting, the lowest goes first. */
  rank: number;
  /** Waits a moment for jobs of a lower rank that may be on their way. */
  patient?: boolean;
}

/** Runs the jobs of one array, one at a time. */
export class Turns {
  readonly #waiting: (Place & { run(): Promise<void> })[] = [];
  #running = false;
  #quietAt = 0;

  take<T>(place: Place, job: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...place, run: () => job().then(resolve, reject) });
      this.#waiting.sort((a, b) => a.rank - b.rank);
      this.#quietAt = Date.now() + gatherMs;
      if (!this.#running) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#running = true;
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (next.patient && Date.now() < this.#quietAt) {
        await sleep(10);
        continue;
      }
      this.#waiting.shift();
      await next.run();
      // The engine sends the next resource only now.
      if (!next.patient) this.#quietAt = Date.now() + gatherMs;
    }
    this.#running = false;
  }
}
