import { keepNewest } from "../keep-newest.js";
import { comparableDn } from "./entries.js";

interface FailedBinds {
  total: number;
  inARow: number;
}

/** Counts failed binds for each account, however its DN is spelt, as a directory's password policy does. */
interface Lockout {
  /** Records a bind, and tells whether it succeeds. A locked account refuses the right password too. */
  attempt(dn: string, passwordIsRight: boolean): boolean;
  failedBinds(dn: string): number;
  isLocked(dn: string): boolean;
  unlock(dn?: string): void;
  rehearse<Result>(work: () => Promise<Result>): Promise<Result>;
}

export function createLockout(lockAfter = Infinity): Lockout {
  if (!(lockAfter >= 1)) throw new Error(`lockAfter is ${lockAfter}. Give a number of 1 or more.`);
  let failures = new Map<string, FailedBinds>();
  const failuresOf = (dn: string): FailedBinds => failures.get(comparableDn(dn)) ?? { total: 0, inARow: 0 };
  const isLocked = (dn: string): boolean => failuresOf(dn).inARow >= lockAfter;

  return {
    attempt(dn, passwordIsRight) {
      const { total, inARow } = failuresOf(dn);
      const succeeds = passwordIsRight && !isLocked(dn);
      failures.set(comparableDn(dn), succeeds ? { total, inARow: 0 } : { total: total + 1, inARow: inARow + 1 });
      keepNewest(failures, 10_000);
      return succeeds;
    },
    failedBinds: (dn) => failuresOf(dn).total,
    isLocked,
    unlock(dn) {
      for (const account of dn === undefined ? failures.values() : [failuresOf(dn)]) account.inARow = 0;
    },
    async rehearse(work) {
      const before = structuredClone(failures);
      try {
        return await work();
      } finally {
        failures = before;
      }
    },
  };
}
