import { setTimeout as sleep } from "node:timers/promises";

/** Longer than Pulumi takes to get from one resource of a program to the next. */
const nextResourceMs = 300;

export interface JobOrder {
  /** Of the jobs that are waiting, the one with the lowest rank goes first. */
  rank: number;
  /** Pulumi sends resources in any order, so the job waits briefly in case one that it depends on has yet to arrive. */
  waitsForLowerRanks?: boolean;
}

/** Runs the jobs of one array, one at a time. */
export class JobQueue {
  readonly #waiting: (JobOrder & { run(): Promise<void> })[] = [];
  #isRunning = false;
  /** Until this time, Pulumi may still be about to send another resource. */
  #expectsMoreUntil = 0;

  enqueue<T>(order: JobOrder, job: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...order, run: () => job().then(resolve, reject) });
      this.#waiting.sort((a, b) => a.rank - b.rank);
      this.#expectsMoreUntil = Date.now() + nextResourceMs;
      if (!this.#isRunning) void this.#runAll();
    });
  }

  async #runAll(): Promise<void> {
    this.#isRunning = true;
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (next.waitsForLowerRanks && Date.now() < this.#expectsMoreUntil) {
        await sleep(10);
        continue;
      }
      this.#waiting.shift();
      await next.run();
      // Pulumi may have held back another resource until this one was done.
      if (!next.waitsForLowerRanks) this.#expectsMoreUntil = Date.now() + nextResourceMs;
    }
    this.#isRunning = false;
  }
}
