// Compares `terraform plan` with `santricity-access plan` plus a Terraform run that has nothing to do.
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { toSnakeCaseKeys } from "es-toolkit";
import { parse } from "yaml";
import { installPackage } from "../test/helpers/engine.js";
import { cli, withBenchFleet, type BenchFleet } from "./fleet.js";
import { row, seconds } from "./table.js";
import { race, timeNode, timeWork, type Timing } from "./timing.js";

const count = 20;

export function measureTerraform(): Promise<void> {
  const installation = installPackage();
  return withBenchFleet(count, async (fleet) => {
    for (const program of ["terraform", "tofu"]) {
      const [ours, idle] = [join(installation, program), join(installation, `${program}-empty`)];
      const document = fleet.documentFor(count);
      writeProject(ours, configurationOf(fleet, document));
      writeProject(idle, {});
      const installed = join(installation, "node_modules/santricity-access/dist/js/cli.js");
      await timeNode([installed, "terraform", "install"], { cwd: ours });
      await timeProgram(program, ["init"], ours);
      await timeProgram(program, ["apply", "-auto-approve"], ours);

      const { plan, command, empty } = await race(5, {
        plan: () => timeProgram(program, ["plan", "-detailed-exitcode"], ours),
        command: () => timeNode([cli, "plan", "-f", document]),
        empty: () => timeProgram(program, ["plan"], idle),
      });
      const ratio = plan.seconds / (command.seconds + empty.seconds);
      const measured = `${seconds(plan)}; plan ${seconds(command)}, an empty run ${seconds(empty)}: ${ratio.toFixed(2)}×`;
      row(`${program} plan, ${count} arrays`, measured, "within 2×", ratio <= 2);
    }
  });
}

function configurationOf({ arrays }: BenchFleet, document: string): object {
  const { profiles } = parse(readFileSync(document, "utf8")) as {
    profiles: { baseline: { trustedCertificates: object } };
  };
  // The aliases of certificates are names, which keep their spelling.
  const access = { ...toSnakeCaseKeys(profiles.baseline), trusted_certificates: profiles.baseline.trustedCertificates };
  const connections = arrays.map(
    ({ name, controllers, adminPassword: password, ca }) =>
      [name, { controllers, auth: { password }, tls: { ca } }] as const,
  );
  return {
    terraform: { required_providers: { eseries: { source: "terraform.local/santricity-access/eseries" } } },
    provider: { eseries: { arrays: Object.fromEntries(connections) } },
    resource: { eseries_access: Object.fromEntries(arrays.map(({ name }) => [name, { array: name, ...access }])) },
  };
}

function writeProject(folder: string, configuration: object): void {
  mkdirSync(folder);
  writeFileSync(join(folder, "main.tf.json"), JSON.stringify(configuration));
}

function timeProgram(program: string, args: string[], cwd: string): Promise<Timing> {
  const env = { PATH: process.env.PATH, HOME: cwd, CHECKPOINT_DISABLE: "1" };
  return timeWork(() => promisify(execFile)(program, args, { cwd, env, maxBuffer: 1 << 26 }));
}
