import { createServer } from "node:https";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { actions, apply, expectApplied, expectInSync, logins, plan, writes } from "../helpers/planning.js";
import { closeAfterTest, useSim, useSimFleet } from "../helpers/sim.js";

const access = { sessions: { idleMinutes: 15 }, syslogTargets: [{ address: "siem.example.com" }] };
const through = (connection) => ({ connection });

/** A real HTTPS server that is no controller. */
async function useStranger(handle, hosts?, issuer?) {
  const ca = issuer ?? (await makeCa());
  const { pem, key } = await makeServerCertificate({ issuer: ca, hosts });
  const server = createServer({ cert: pem, key }, handle);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  closeAfterTest({ close: async () => void server.close().closeAllConnections() });
  return through({ controllers: [`https://127.0.0.1:${server.address().port}`], tls: { ca: ca.pem } });
}

describe("TLS", () => {
  test("an untrusted controller gets no request, and the error has a line that works", async () => {
    const sim = await useSim();
    const [{ code, message }] = (await plan(sim, access, through({ tls: undefined }))).errors;
    expect([code, sim.requests]).toEqual(["untrusted", []]);
    const fingerprints = JSON.parse(/tls: \{ fingerprints: (\[.*\]) \}/.exec(message)[1]);
    expect(fingerprints).toEqual(sim.fingerprints);
    expectApplied(await apply(sim, access, through({ tls: { fingerprints } })));
  });

  test("another CA, another fingerprint and another name are not trusted", async () => {
    const sim = await useSim({ simplex: true });
    const ca = await makeCa();
    for (const tls of [{ ca: ca.pem }, { fingerprints: ["ab".repeat(32)] }]) {
      expect((await plan(sim, access, through({ tls }))).errors[0].code).toBe("untrusted");
    }
    expect(sim.requests).toEqual([]);

    const misnamed = await useStranger((_request, response) => response.end(), ["other.example.com"]);
    expect((await plan(sim, access, misnamed)).errors[0].message).toContain("ALTNAME");
  });

  test("with B down, the suggested line says that it lacks B's fingerprint", async () => {
    const sim = await useSim();
    sim.faults.down("b");
    const [{ message }] = (await plan(sim, access, through({ tls: undefined }))).errors;
    expect(message).toContain(`lacks the fingerprint of ${sim.controllers[1]}`);
  });

  test("the suggested line also has the controller that is trusted already", async () => {
    const sim = await useSim();
    const [{ message }] = (await plan(sim, access, through({ tls: { fingerprints: [sim.fingerprints[1]] } }))).errors;
    expect(JSON.parse(/tls: \{ fingerprints: (\[.*\]) \}/.exec(message)[1])).toEqual(sim.fingerprints);
  });

  test("an issuing CA is trusted without its root, and its sister CA is not", async () => {
    const root = await makeCa({ name: "Root" });
    const [issuing, sister] = await Promise.all(["Issuing", "Sister"].map((name) => makeCa({ name, issuer: root })));
    const paths = [];
    const { connection } = await useStranger(
      ({ url }, response) => paths.push(url) && response.end(),
      undefined,
      issuing,
    );
    const sim = await useSim();
    const codeWith = async ({ pem }) =>
      (await plan(sim, access, through({ ...connection, tls: { ca: pem } }))).errors[0].code;
    expect([await codeWith(sister), paths]).toEqual(["untrusted", []]);
    expect([await codeWith(issuing), paths.length > 0]).toEqual(["bad-reply", true]);
  });

  test("insecure trusts any certificate", async () => {
    expectInSync(await plan(await useSim(), {}, through({ tls: { insecure: true } })));
  });
});

describe("the wrong server", () => {
  test("controllers of two arrays are found out before any write", async () => {
    const [one, two] = (await useSimFleet(2)).arrays;
    const { errors } = await apply(one, access, through({ controllers: [one.controllers[0], two.controllers[1]] }));
    expect(errors).toMatchObject([{ code: "wrong-array", message: expect.stringContaining("different arrays") }]);
    expect([writes(one), logins(two)]).toEqual([[], []]);
  });

  test("a fail-over never lands on another array", async () => {
    const [one, two] = (await useSimFleet(2)).arrays;
    two.faults.down("b");
    const meanwhile = async () => {
      one.faults.down("a");
      await two.faults.up("b");
    };
    const { errors } = await apply(one, access, {
      ...through({ controllers: [one.controllers[0], two.controllers[1]] }),
      meanwhile,
    });
    expect([errors[0].code, logins(two)]).toEqual(["wrong-array", []]);
  });

  test("a Web Services Proxy is sent no password", async () => {
    const sim = await useSim({ proxy: true });
    expect((await apply(sim, access)).errors[0].message).toContain("Web Services Proxy");
    expect(logins(sim)).toEqual([]);
  });

  test("credentials follow no redirect", async () => {
    const sim = await useSim();
    const stranger = await useStranger((request, response) => {
      if (request.method === "GET") response.end('{"adminPasswordSet":true}');
      else response.writeHead(307, { location: `${sim.controllers[0]}${request.url}` }).end();
    });
    const { errors } = await plan(sim, access, through({ ...stranger.connection, tls: { insecure: true } }));
    expect([errors[0].message, sim.requests]).toEqual([expect.stringContaining("redirect"), []]);
  });

  test("a web page is an error and not an empty configuration", async () => {
    const stranger = await useStranger((_request, response) => response.end("<html>Welcome</html>"));
    expect((await plan(await useSim(), access, stranger)).errors).toMatchObject([{ code: "bad-reply" }]);
  });

  test("an endless reply is cut off at the limit", async () => {
    const chunk = Buffer.alloc(1 << 20, " ");
    const stranger = await useStranger((_request, response) => {
      response.on("drain", () => response.write(chunk)).write(chunk);
    });
    expect((await plan(await useSim(), access, stranger)).errors[0].message).toContain("limit of 32 MB");
  });
});

describe("faults", () => {
  const quick = through({ timeoutSeconds: 1.5 });

  test.each(["down", "hang"])("with controller A %s, B does the work, and the plan warns", async (fault) => {
    const sim = await useSim();
    sim.faults[fault]("a");
    const result = await apply(sim, access, quick);
    expectApplied(result);
    expect(result.warnings).toEqual([expect.stringContaining(`${sim.controllers[0]} is not answering`)]);
  });

  test("a controller that starts to hang in mid-apply is left for the other", async () => {
    const sim = await useSim();
    sim.faults.onRequest(
      ({ method, path }) => method === "POST" && path.endsWith("/syslog") && sim.faults.hang("a"),
      "after",
    );
    expectApplied(await apply(sim, access, quick));
    expect(sim.snapshot().syslogTargets).toHaveLength(1);
  });

  test.each(["down", "hang"])("with both controllers %s the run ends, and names both", async (fault) => {
    const sim = await useSim();
    for (const controller of ["a", "b"]) sim.faults[fault](controller);
    const [{ code, message }] = (await plan(sim, access, through({ timeoutSeconds: 0.3 }))).errors;
    expect([code, sim.controllers.filter((url) => message.includes(url))]).toEqual(["unreachable", sim.controllers]);
  });

  test.each([429, 424, 500, 503, "refuse"])("a read is repeated after %s", async (fault) => {
    const sim = await useSim({ simplex: true });
    sim.faults.inject({ fault, path: "/syslog", times: 3 });
    expect(actions(await plan(sim, access))).toHaveLength(2);
  });

  test("a write whose reply is lost is read back and not repeated", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: "lostReply", method: "POST", path: "/syslog" });
    expectApplied(await apply(sim, access));
    expect(writes(sim)).toEqual(["POST syslog", "POST settings/sessions"]);
  });

  test("a write that keeps failing is given up, and what follows is not begun", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: 500, method: "POST", path: "/syslog", times: Infinity });
    expect((await apply(sim, access)).errors).toMatchObject([{ code: "unknown-outcome" }]);
    expect(writes(sim)).toEqual(Array(3).fill("POST syslog"));
  });

  test("stale data is read again, and reported if it stays stale", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: "stale", path: "/syslog" });
    expect((await plan(sim, access)).warnings).toEqual([]);
    sim.faults.inject({ fault: "stale", path: "/syslog", times: 2 });
    expect((await plan(sim, access)).warnings).toEqual([expect.stringContaining("stale")]);
  });

  test.each([404, 501])(
    "an endpoint that old firmware lacks (%i) fails only its section",
    async (missingEndpointStatus) => {
      const sim = await useSim({ oldFirmware: true, assumptions: { missingEndpointStatus } });
      const result = await apply(sim, {
        ...access,
        lockout: { minutes: 5 },
        localUsers: { monitor: { password: "long enough" } },
      });
      expect(result).toMatchObject({ status: "failed", errors: [{ code: "unsupported", resource: "lockout" }] });
      expect(result.changes.map(({ applied }) => applied)).toEqual([true, true, true]);
    },
  );

  test("a long apply stays under the lowest rate limit, on few connections", async () => {
    const sim = await useSim({ maxConnections: 4, simplex: true });
    await sim.request("POST", "/settings", { serverSettings: { rateLimit: { enabled: true, maxRequestsPerSec: 50 } } });
    const syslogTargets = Array.from({ length: 40 }, (_, n) => ({ address: `siem-${n}.example.com` }));
    expectApplied(await apply(sim, { syslogTargets }));
    expect(sim.requests.filter(({ status }) => status === 429)).toEqual([]);
  });
});
