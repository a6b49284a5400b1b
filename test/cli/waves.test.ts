import { entryFor, run, useFolder } from "../helpers/command.js";
import { apply, corp, system, writes } from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { useSimDirectory, useSimFleet } from "../helpers/sim.js";

const names = ["west", "east-1", "east-2", "east-3", "lab"];
const rollout = [
  { name: "lab", arrays: ["lab"] },
  { name: "east", arrays: ["east-*"], atOnce: 2 },
];
const banner = { loginBanner: { text: "Hello" } };

let sims, directory;
beforeEach(async () => {
  directory = await useSimDirectory();
  const { arrays } = await useSimFleet(names.length, { directory, reloadMs: 20 });
  sims = Object.fromEntries(names.map((name, index) => [name, arrays[index]]));
});

function command(args, access = banner, more = { rollout }) {
  const arrays = Object.fromEntries(names.map((name) => [name, entryFor(sims[name], access, { timeoutSeconds: 1 })]));
  return run(args, { cwd: useFolder({ "access.yaml": { version: 1, arrays, ...more } }) });
}
const changed = () => names.filter((name) => writes(sims[name]).some((write) => write.includes("banner")));
const breakWrites = (name) => sims[name].faults.inject({ fault: 422, method: "POST", path: /banner/, times: Infinity });

test("waves go in their order, and at most atOnce arrays at a time", async () => {
  const order = [];
  let [writing, most] = [0, 0];
  for (const name of names) {
    sims[name].faults.onRequest(async ({ method, path }) => {
      if (method !== "POST" || !path.includes("banner")) return;
      order.push(name.split("-")[0]);
      most = Math.max(most, ++writing);
      await new Promise((resolve) => setTimeout(resolve, 300));
      writing--;
    });
  }
  expect((await command(["plan"])).stdout).toContain(
    "Wave lab: lab\nWave east (2 at once): east-1, east-2, east-3\nWave rest: west\n",
  );
  expect((await command(["apply", "-y"])).code).toBe(0);
  expect([[...new Set(order)], order.lastIndexOf("east") < order.indexOf("west")]).toEqual([
    ["lab", "east", "west"],
    true,
  ]);
  expect(most).toBeLessThanOrEqual(2);
});

test("a failed wave holds the next on every run, until its array is skipped", async () => {
  breakWrites("lab");
  for (const flags of [[], [], ["--wave", "east"]]) {
    const { code, stderr } = await command(["apply", "-y", ...flags]);
    expect([code, changed()]).toEqual([1, ["lab"]]);
    expect(stderr).toContain("not in sync and healthy: lab.");
  }
  const requests = sims.lab.requests.length;
  expect((await command(["apply", "-y", "--skip", "lab"])).code).toBe(0);
  expect([changed(), sims.lab.requests.length]).toEqual([names, requests]);
});

test("--wave changes one wave, and does not contact later ones", async () => {
  expect((await command(["apply", "-y", "--wave", "lab"])).code).toBe(0);
  expect((await command(["apply", "-y", "--wave", "east"])).code).toBe(0);
  expect([changed(), sims.west.requests]).toEqual([names.slice(1), []]);
});

test.each([
  ["declared", []],
  ["undeclared", []],
  ["declared", ["--section", "loginBanner"]],
])("an earlier array that cannot reach its %s directory server holds the next wave %j", async (kind, flags) => {
  const gone = await useSimDirectory();
  const servers = { directoryServers: { corp: corp({ url: gone.url }) } };
  await apply(sims.lab, { ...servers, ...banner });
  await gone.close();
  const arrays = {
    lab: entryFor(sims.lab, { ...banner, ...(kind === "declared" && servers) }),
    west: entryFor(sims.west, banner),
  };
  const cwd = useFolder({ "access.yaml": { version: 1, arrays, rollout: rollout.slice(0, 1) } });
  expect([(await run(["apply", "-y", ...flags], { cwd })).code, writes(sims.west)]).toEqual([1, []]);
});

test("a new bind password reaches every wave in turn, and locks nothing", async () => {
  const serving = (password) => ({ directoryServers: { corp: corp({ bind: { ...corp().bind, password } }) } });
  expect((await command(["apply", "-y"], serving(directory.bindPassword))).code).toBe(0);
  directory.bindPassword = "a rotated password";
  for (const wave of ["lab", "east", "rest"])
    expect((await command(["apply", "-y", "--wave", wave], serving("a rotated password"))).code).toBe(0);
  expect(await Promise.all(names.map((name) => rolesOf(sims[name], "jo")))).toEqual(names.map(() => admins));
});

test("the canary is the first array of the first wave, and is named", async () => {
  breakWrites("east-1");
  const { stdout } = await command(["apply", "-y", "--canary", "--skip", "lab"]);
  expect([stdout.includes("Canary: east-1\n"), changed()]).toEqual([true, ["east-1"]]);
});

test.each([[["--resend-secrets"]], [["--plan", "plan.json"]]])(
  "a new bind password goes out wave by wave with %j",
  async (flags) => {
    const { lab, west } = sims;
    for (const sim of [lab, west]) await apply(sim, { directoryServers: { corp: corp() } });
    directory.bindPassword = "the-next-bind-password";
    const access = { directoryServers: { corp: corp({ bind: { ...corp().bind, password: directory.bindPassword } }) } };
    const arrays = { lab: entryFor(lab, access), west: entryFor(west, access) };
    const cwd = useFolder({ "access.yaml": { version: 1, arrays, rollout: rollout.slice(0, 1) } });
    await run(["plan", "--resend-secrets", "--out", "plan.json"], { cwd });
    const applyWave = async (wave) => (await run(["apply", "-y", ...flags, "--wave", wave], { cwd })).code;

    west.requests.clear();
    expect([await applyWave("rest"), writes(west)]).toEqual([1, []]);
    expect([await applyWave("lab"), await applyWave("rest")]).toEqual([0, 0]);
    for (const sim of [lab, west]) expect(await rolesOf(sim, "jo")).toContain("security.admin");
  },
);

test("a wave whose arrays are all left out is no failure, and its summary says so", async () => {
  const { code, stdout } = await command(["apply", "-y", "--wave", "lab", "--only", "west"]);
  expect([code, stdout, changed()]).toEqual([0, expect.stringContaining("0 arrays. 0 added"), []]);
});

test("an array that declares none of the chosen sections is not said to declare nothing at all", async () => {
  const { stdout } = await command(["drift", "--section", "ssh"]);
  expect(stdout).toContain("or choose a section that it declares");
});

test.each(["text", "json", "markdown", "junit"])(
  "what is left out is named in %s, and is no failure",
  async (format) => {
    const flags = ["--skip", "west", "--skip-section", "loginBanner", "--format", format];
    const { code, stdout } = await command(["drift", ...flags], { ...banner, sessions: { idleMinutes: 30 } });
    expect([code, stdout, sims.west.requests]).toEqual([0, expect.stringMatching(/west[^]*loginBanner/), []]);
  },
);

test.each([
  [["validate"], [{ name: "lab", arrays: ["labs"] }], /rollout.*"labs" matches no array. Did you mean "lab"/],
  [["validate"], [rollout[0], { name: "lab", arrays: ["west"] }], /There is a wave "lab" already/],
  [["validate"], [{ name: "all", arrays: ["*"] }, rollout[0]], /Earlier waves hold all/],
  [["apply", "-y", "--wave", "eats"], rollout, /no wave "eats". Did you mean "east"/],
  [["apply", "-y", "--skip", "wset"], rollout, /--skip wset matches no array/],
  [["apply", "-y", "--skip", "*"], rollout, /leaves no array/],
  [["apply", "-y", "--section", "loginBaner"], rollout, /no section "loginBaner". Did you mean "loginBanner"/],
])("%j is refused before any request (%#)", async (args, waves, message) => {
  const { code, stderr } = await command(args, banner, { rollout: waves });
  expect([code, stderr, sims.lab.requests]).toEqual([1, expect.stringMatching(message), []]);
});

describe("with some sections", () => {
  const secure = () => ({
    trustedCertificates: { root: { pem: directory.ca } },
    directoryServers: { corp: corp({ url: directory.secureUrl }) },
  });
  const onLab = (flags, access) => command(["apply", "-y", "--only", "lab", ...flags], access);

  test("a guard judges the result without the skipped ones", async () => {
    await apply(sims.lab, secure());
    const access = { trustedCertificates: { root: { absent: true } }, directoryServers: {} };
    expect((await onLab(["--skip-section", "directoryServers"], access)).stderr).toContain("guard lost-trust");
    expect(await rolesOf(sims.lab, "jo")).toEqual(admins);
  });

  test("an exclusive trust store spares the declared CAs", async () => {
    await apply(sims.lab, { trustedCertificates: { root: { pem: directory.ca }, other: { pem: sims.lab.ca } } });
    const access = { trustedCertificates: secure().trustedCertificates, trustStore: { exclusive: true } };
    expect((await onLab(["--section", "trustStore"], access)).code).toBe(0);
    const aliases = (await sims.lab.request("GET", "/certificates/remote-server")).body.map(({ alias }) => alias);
    expect([aliases.includes("root"), aliases.includes("other")]).toEqual([true, false]);
  });

  test("skipped passwords are neither needed nor set", async () => {
    const localUsers = { admin: { password: "another admin password" }, monitor: { password: { env: "NOT_SET" } } };
    expect((await onLab(["--skip-section", "localUsers"], { localUsers, ...banner })).code).toBe(0);
    expect([(await sims.lab.request("GET", `${system}/ldap`)).status, changed()]).toEqual([200, ["lab"]]);
    expect(writes(sims.lab).join()).not.toContain("local-users");
  });
});
