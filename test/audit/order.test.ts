import { jest } from "@jest/globals";
import { inspectAuditLog, latestRecords } from "../../provider/api/audit-log.js";
import { ArrayClient } from "../../provider/api/client.js";
import { readReloadState } from "../../provider/api/reload.js";
import { LogCursor } from "../../provider/audit/cursor.js";
import { pruneLog } from "../../provider/audit/prune.js";
import { makeCa } from "../helpers/certificates.js";
import {
  apply,
  drift,
  expectApplied,
  failedLogins,
  file,
  meddle,
  plan,
  setPassword,
  system,
} from "../helpers/planning.js";
import { admins } from "../helpers/roles.js";
import { closeAfterTest, useSim, useSimIdentityProvider } from "../helpers/sim.js";
import { configPath, fillToTheBrim, historyIn, historyUrls, sides, write } from "./fixtures.js";

const security = { user: "security", password: "security's password" };
const hour = 3_600_000;

/** The simulator's clock is this process's. */
const setClock = (time) => jest.spyOn(Date, "now").mockReturnValue(time);
const stopClock = () => setClock(Date.now());
afterEach(() => jest.restoreAllMocks());

const urlsOf = (sim) => sim.auditLog.records().map(({ accessedUrl }) => accessedUrl);
const readsRecords = ({ method, path }) => method === "GET" && /audit-log(\/messages)?$/.test(path);

function connect(sim) {
  const { controllers, ca, adminPassword: password } = sim;
  return closeAfterTest(new ArrayClient({ controllers, tls: { ca }, auth: { password } }));
}

/** `afterPage` is called with the number of records so far. */
async function readAll(array, afterPage = undefined) {
  const cursor = new LogCursor(array);
  const records = [];
  for await (const page of cursor.pages()) {
    records.push(...page);
    await afterPage?.(records.length);
  }
  return { ...cursor, records, urls: records.map(({ url }) => url) };
}

async function prune(sim, oldest) {
  const saved = [];
  const archive = { add: (entries) => void saved.push(...entries), secure: () => undefined };
  return { ...(await pruneLog(connect(sim), sim.name, oldest, archive)), saved };
}

/** The array records nothing of the logout by which the order of a short log is found. */
function ignoreLogouts(sim) {
  sim.faults.inject({ fault: 403, method: "DELETE", path: "/utils/login", times: Infinity });
}

async function setIdleTimeTwice(sim, between = undefined) {
  await setPassword(sim, security.user, security.password);
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 3600 });
  between?.();
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 0 }, security);
}

const driftOfIdleTime = (sim) => drift(sim, { sessions: { idleMinutes: 30 } });

async function planWithWrongPassword(sim, runs) {
  await setPassword(sim, "monitor", "the real password");
  for (let run = 0; run < runs; run++) {
    expect((await plan(sim, { localUsers: { monitor: { password: "another password" } } })).errors).toEqual([]);
  }
}

describe.each(sides)("with the order $auditOrder and times in $auditTimeUnit", (assumptions) => {
  const useArray = (options = {}) => useSim({ assumptions, ...options });

  test.each([0, 1, 7, 3000])("the order and the unit are found in a log of about %d records", async (count) => {
    const sim = await useArray();
    stopClock();
    if (count > 100) sim.auditLog.fill(count);
    else for (let made = 0; made < count; made++) await write(sim, `n=${made}`);
    await write(sim, "last");
    const { auditOrder: order, auditTimeUnit: timeUnit } = assumptions;
    expect(await inspectAuditLog(connect(sim))).toEqual({ order, timeUnit, endpoint: "audit-log/messages" });
  });

  describe.each([
    ["a short log", 0],
    ["a long log", 2500],
  ])("in %s", (_, history) => {
    test.each([
      ["in the same instant", () => undefined],
      ["after the clock was set back by a year", () => setClock(Date.now() - 365 * 24 * hour)],
    ])("drift blames the later of two writes %s", async (_, between) => {
      const sim = await useArray();
      sim.auditLog.fill(history);
      stopClock();
      await setIdleTimeTwice(sim, between);
      expect((await driftOfIdleTime(sim)).changes[0].cause.user).toBe("security");
    });

    test("plan after plan stops one failed login short of a lock-out", async () => {
      const sim = await useArray();
      sim.auditLog.fill(history);
      await planWithWrongPassword(sim, 6);
      expect([failedLogins(sim).length, sim.lockedOut()]).toEqual([4, []]);
    });

    test("a reload that came before a certificate is not taken to have put it into effect", async () => {
      const sim = await useArray({ reloadMs: 10 });
      sim.auditLog.fill(history);
      await meddle(sim, "POST", "/certificates/reload?reloadBoth=true");
      await meddle(sim, "POST", "/certificates/remote-server?alias=ca", file("file", (await makeCa()).pem));
      await meddle(sim, "GET", configPath, undefined, { controller: "b" });
      expect(await readReloadState(connect(sim))).toBe("doubtful");
    });
  });

  test("SAML is enabled only on a login test that followed the last edit", async () => {
    const [sim, idp] = await Promise.all([
      useSim({ assumptions: { ...assumptions, tokensPerController: false } }),
      useSimIdentityProvider(),
    ]);
    const saml = {
      identityProvider: { metadata: idp.metadata },
      serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" },
      roleMappings: [{ attribute: "memberOf", value: "array-security", roles: admins }],
    };
    const enable = () => apply(sim, { saml: { enabled: true } }, { allow: ["saml-enable"] });
    expectApplied(await apply(sim, { saml, accessTokens: { maxDays: 1 } }));
    await sim.saml.test();
    await meddle(sim, "POST", "/saml/export", { domainName: "127.0.0.1", controllerPosition: 1 });
    expect((await enable()).refusals[0].message).toContain("POST saml/export after the test began");
    sim.auditLog.fill(1500);
    await sim.saml.test();
    expectApplied(await enable());
  });

  test.each([
    ["grows", (sim) => sim.auditLog.fill(3499)],
    ["rolls", (sim) => fillToTheBrim(sim, 3500, "all")],
  ])("each record comes once and in order while the log %s", async (_, prepare) => {
    const sim = await useArray();
    await prepare(sim);
    let writes = 0;
    sim.faults.onRequest((request) => readsRecords(request) && write(sim, `n=${writes++}`));
    let burst = 55;
    const { records, overtaken } = await readAll(connect(sim), async (read) => {
      for (; read > 1500 && burst > 0; burst--) await write(sim, `n=${writes++}`);
    });
    const history = historyIn(records);
    expect([overtaken, history.length > 3480]).toEqual([false, true]);
    expect(history.join()).toBe(historyUrls(3499).slice(-history.length).join());
    const numbers = records.flatMap(({ url }) => /n=(\d+)/.exec(url)?.[1] ?? []).map(Number);
    expect(numbers).toEqual([...numbers.keys()]);
  });

  test("no record of a growing log is missed, although each read adds one", async () => {
    const sim = await useArray();
    await sim.request("POST", configPath, { auditLogLevel: "all" });
    sim.auditLog.fill(2100);
    const { urls } = await readAll(connect(sim));
    expect(urls.length).toBeGreaterThan(2101);
    expect(urls.join()).toBe(urlsOf(sim).slice(0, urls.length).join());
  });

  test.each([
    [3400, false, historyUrls(4000)],
    [501, true, historyUrls(4000).toSpliced(1000, 2500)],
  ])("a trim to %d records after the first page is followed, and a loss is noticed", async (kept, isLoss, expected) => {
    const sim = await useArray();
    sim.auditLog.fill(4000);
    const trim = (read) => read === 1000 && sim.request("DELETE", `${system}/audit-log?retentionCount=${kept}`);
    const { records, overtaken } = await readAll(connect(sim), trim);
    expect([overtaken, historyIn(records).join()]).toEqual([isLoss, expected.join()]);
  });

  test("prune deletes the oldest records, and only those that it saved", async () => {
    const sim = await useArray();
    sim.auditLog.fill(2500);
    const { deleted, notes, saved } = await prune(sim, 1200);
    expect([deleted, notes, historyIn(saved).join()]).toEqual([1200, [], historyUrls(1200).join()]);
    expect(urlsOf(sim)[0]).toBe(historyUrls(1201)[1200]);
  });

  test("prune's advice after a clock was set back takes in the backdated record and no more", async () => {
    const sim = await useArray();
    sim.auditLog.fill(100);
    setClock(Date.now() - 1.51 * hour);
    await write(sim, "backdated");
    jest.restoreAllMocks();
    expect(await prune(sim, 50)).toMatchObject({ deleted: 10, notes: [expect.stringContaining("--oldest 101 ")] });
  });

  test("firmware 11.5 gives its records at the old path, and prune finds the unit of its dates", async () => {
    const sim = await useArray({ firmware: "11.5" });
    sim.auditLog.fill(1500);
    expect(await inspectAuditLog(connect(sim))).toMatchObject({ order: assumptions.auditOrder, endpoint: "audit-log" });
    const { deleted, saved } = await prune(sim, 1200);
    expect([deleted, historyIn(saved).join()]).toEqual([1200, historyUrls(1200).join()]);
    expect(historyIn((await readAll(connect(sim))).records)).toEqual(historyUrls(1500).slice(1200));
  });

  describe("where neither the times nor a new record tell the order", () => {
    async function useUntellingArray() {
      const sim = await useArray();
      stopClock();
      ignoreLogouts(sim);
      return sim;
    }

    test("drift blames nobody, and says why", async () => {
      const sim = await useUntellingArray();
      await setIdleTimeTwice(sim);
      expect(await driftOfIdleTime(sim)).toMatchObject({
        changes: [{ cause: null }],
        warnings: [expect.stringContaining("do not show which of its records are the newest")],
      });
    });

    test("plan still stops short of a lock-out", async () => {
      const sim = await useUntellingArray();
      await planWithWrongPassword(sim, 6);
      expect([failedLogins(sim).length, sim.lockedOut()]).toEqual([4, []]);
    });

    test("each record is read once, the order is called unknown, and prune deletes nothing", async () => {
      const sim = await useUntellingArray();
      await setIdleTimeTwice(sim);
      const { urls, guessedOrder } = await readAll(connect(sim));
      expect([urls.toSorted(), guessedOrder]).toEqual([urlsOf(sim).toSorted(), true]);
      expect((await inspectAuditLog(connect(sim))).order).toBe("unknown");
      await expect(prune(sim, 2)).rejects.toThrow(/No record could be deleted.*do not show/);
    });
  });
});

test("the latest records are found among many that are alike in every field", async () => {
  const sim = await useSim({ assumptions: { auditOrder: "newestFirstInPage" } });
  stopClock();
  for (let count = 0; count < 12; count++) await write(sim, "alike");
  await write(sim, "last");
  const urls = (await latestRecords(connect(sim), 3)).map(({ url }) => url);
  expect(urls).toEqual(urlsOf(sim).slice(-3).reverse());
});

test("failed logins still count after a busy array has recorded hundreds of other requests", async () => {
  const sim = await useSim();
  await planWithWrongPassword(sim, 4);
  await sim.request("POST", configPath, { auditLogLevel: "all" });
  const poller = connect(sim);
  for (let count = 0; count < 510; count++) await poller.fetch("storage-systems/1/audit-log/info");
  await plan(sim, { localUsers: { monitor: { password: "another password" } } });
  expect([failedLogins(sim).length, sim.lockedOut()]).toEqual([4, []]);
});

test("a log whose times tell its order is only read", async () => {
  const sim = await useSim();
  sim.auditLog.fill(5);
  await readAll(connect(sim));
  expect(sim.requests.filter(({ method }) => method === "DELETE")).toEqual([]);
});
