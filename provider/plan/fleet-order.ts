/** One array's place in the order of the document. */
export interface Place {
  /** Starts work once every earlier array has started its own, or has left. It does not wait for theirs to end. */
  inFleetOrder: <Result>(start: () => Promise<Result>) => Promise<Result>;
  /** Lets later arrays go ahead. */
  leave: () => void;
}

/**
 * Gives a function that hands out places. When failed binds use up a run's budget, the order of the tests decides which
 * bind passwords a plan rewrites. `apply --expect-plan` has to arrive at the same ones, however fast each array answers.
 */
export function createFleetOrder(): () => Place {
  let last: Promise<unknown> = Promise.resolve();
  return () => {
    const earlier = last;
    let leave = (): void => undefined;
    last = Promise.all([earlier, new Promise<void>((resolve) => (leave = resolve))]);
    return {
      leave,
      async inFleetOrder(start) {
        await earlier;
        const started = start();
        leave();
        return started;
      },
    };
  };
}
