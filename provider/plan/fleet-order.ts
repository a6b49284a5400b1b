// Makes arrays that are planned side by side start their directory tests in the order of the document.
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
  let allHaveLeft: Promise<unknown> = Promise.resolve();
  return () => {
    const earlierHaveLeft = allHaveLeft;
    let leave = (): void => undefined;
    const thisHasLeft = new Promise<void>((resolve) => (leave = resolve));
    allHaveLeft = Promise.all([earlierHaveLeft, thisHasLeft]);
    return {
      leave,
      async inFleetOrder(start) {
        await earlierHaveLeft;
        const started = start();
        leave();
        return started;
      },
    };
  };
}
