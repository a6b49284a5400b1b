/** What could shut someone out, at one moment. It is read without a login, so it is cheap to ask around every run. */
export function locksOf({ directory, lockAfter, arrays }, bindUser) {
  return {
    lockAfter,
    failedBinds: directory.failedBinds(bindUser),
    locked: [
      ...directory.lockedAccounts().map((dn) => `${dn} in the directory`),
      ...arrays.flatMap((sim) => sim.lockedOut().map((who) => `${who} on ${sim.name}`)),
    ],
    fullLogs: arrays.filter((sim) => sim.auditLog.state() === "full").map(({ name }) => name),
    roomyLogs: arrays.filter((sim) => sim.auditLog.state() === "ok").map(({ name }) => name),
  };
}

/** A run locks no account, on an array or in the directory, and does not shut people out with a full audit log. */
export function lockedNobodyOut(before, after) {
  const failedBinds = after.failedBinds - before.failedBinds;
  return [
    ...after.locked.filter((who) => !before.locked.includes(who)).map((who) => `It locked out ${who}`),
    ...(failedBinds >= before.lockAfter ? [`It cost the bind account ${failedBinds} failed binds`] : []),
    ...after.fullLogs
      .filter((name) => before.roomyLogs.includes(name))
      .map((name) => `The audit log of ${name} now shuts out everyone but Security admins`),
  ];
}
