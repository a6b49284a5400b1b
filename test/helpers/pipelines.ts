// Stands in for GitHub Actions and GitLab CI, as far as the examples use them. It picks an event's jobs by their conditions, runs
// each in a fresh clone, and carries over only the artifacts and secrets that the example names.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { parse } from "yaml";
import { root, useFolder, writeFiles } from "./command.js";
import { runScript, secrets } from "./rollout.js";

const readExample = (name) => parse(readFileSync(join(root, `examples/ci/${name}.yml`), "utf8"));

function collect(cwd, names) {
  const present = names.filter((name) => existsSync(join(cwd, name)));
  return Object.fromEntries(present.map((name) => [name, readFileSync(join(cwd, name), "utf8")]));
}

/** A repository whose main branch holds the document. */
export function useRepository(document) {
  const origin = useFolder();
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1" };
  const identity = ["-c", "user.name=Jo", "-c", "user.email=jo@example.com"];
  const git = (...args) => execFileSync("git", [...identity, ...args], { cwd: origin, env, encoding: "utf8" }).trim();
  function commit(content, branch = "main") {
    git("checkout", "--quiet", "-B", branch);
    writeFiles(origin, { "access.yaml": content });
    git("add", ".");
    git("commit", "--quiet", "--allow-empty", "--message", "Change access");
    return git("rev-parse", "HEAD");
  }
  function clone(sha) {
    const folder = useFolder();
    git("clone", "--quiet", ".", folder);
    git("-C", folder, "checkout", "--quiet", sha);
    return folder;
  }
  git("init", "--quiet");
  commit(document);
  return { commit, clone, main: () => git("rev-parse", "main") };
}

/** Both services give each job's end as `{ code, log, shown, files, reachesArrays }`. `shown` is what a reader is offered. */
export function github(repository) {
  const { jobs } = readExample("github");
  const artifacts = new Map();
  let runs = 0;

  async function trigger(event_name, sha, inputs = {}) {
    const ref = event_name === "pull_request" ? "refs/pull/1/merge" : "refs/heads/main";
    const context = { event_name, sha, ref, run_id: String(++runs), run_attempt: 1 };
    const cwd = repository.clone(sha);
    const functions = { always: () => true, hashFiles: (name) => existsSync(join(cwd, name)) };
    const evaluate = (text) => runInNewContext(text, { github: context, inputs, secrets, ...functions });
    const fill = (map = {}) =>
      Object.fromEntries(
        Object.entries(map).map(([key, text]) => [
          key,
          String(text).replace(/\$\{\{(.*?)\}\}/g, (_, inner) => evaluate(inner) ?? ""),
        ]),
      );
    const [job, ...others] = Object.values(jobs).filter((each) => evaluate(each.if));
    expect(others).toEqual([]);

    const end = { code: 0, log: "", shown: "", files: {}, reachesArrays: job["runs-on"] === "self-hosted" };
    for (const step of job.steps) {
      if (step.if ? !evaluate(step.if) : end.code !== 0) continue;
      const given = fill(step.with);
      if (step.uses?.includes("upload-artifact")) {
        end.files = collect(cwd, given.path.split("\n"));
        artifacts.set(`${context.run_id} ${given.name}`, end.files);
      } else if (step.uses?.includes("download-artifact")) {
        const files = artifacts.get(`${given["run-id"]} ${given.name}`);
        if (files) writeFiles(cwd, files);
        else return { ...end, code: 1, log: "Artifact not found" };
      } else if (step.run) {
        const summary = join(useFolder({ summary: "" }), "summary");
        const env = { GITHUB_SHA: sha, GITHUB_RUN_ID: context.run_id, GITHUB_STEP_SUMMARY: summary, ...fill(step.env) };
        const { code, stdout, stderr } = await runScript(step.run, cwd, env);
        end.code ||= code;
        end.log += stdout + stderr;
        end.shown += readFileSync(summary, "utf8");
      }
    }
    return end;
  }

  return {
    propose: (sha) => trigger("pull_request", sha),
    nightly: () => trigger("schedule", repository.main()),
    async push(sha) {
      const end = await trigger("push", sha);
      const [, run, checksum] = /access.yml -f run=(\d+) -f checksum=(\w+)/.exec(end.shown) ?? [];
      // An approval starts a new run, on whatever main is by then.
      return { ...end, approve: (more) => trigger("workflow_dispatch", repository.main(), { run, checksum, ...more }) };
    },
  };
}

export function gitlab(repository) {
  const example = readExample("gitlab");
  const jobs = Object.entries(example)
    .filter(([, job]) => job.rules)
    .map(([name, job]) => ({ name, ...example[job.extends], ...job }));

  function listJobs(source) {
    const branch = source === "merge_request_event" ? null : "main";
    const variables = { $CI_PIPELINE_SOURCE: source, $CI_COMMIT_BRANCH: branch, $CI_DEFAULT_BRANCH: "main" };
    return jobs.filter(({ rules }) => runInNewContext(rules[0].if, variables));
  }
  async function runJob(job, sha, variables, given = {}) {
    const cwd = repository.clone(sha);
    writeFiles(cwd, given);
    const env = { CI_COMMIT_SHA: sha, CI_DEFAULT_BRANCH: "main", ...job.variables, ...variables };
    const { code, stdout, stderr } = await runScript(job.script.join("\n"), cwd, env);
    const files = code === 0 || job.artifacts.when === "always" ? collect(cwd, job.artifacts.paths ?? []) : {};
    const shown = stdout + (job.artifacts.expose_as ? Object.values(files).join("") : "");
    return { code, log: stdout + stderr, shown, files, reachesArrays: Boolean(job.tags?.includes("arrays")) };
  }
  function trigger(source, sha, variables) {
    const [job, ...others] = listJobs(source).filter(({ rules }) => rules[0].when !== "manual");
    expect(others).toEqual([]);
    return runJob(job, sha, variables);
  }

  return {
    propose: (sha) => trigger("merge_request_event", sha, { CI_MERGE_REQUEST_DIFF_BASE_SHA: repository.main() }),
    nightly: () => trigger("schedule", repository.main(), secrets),
    async push(sha) {
      const end = await trigger("push", sha, secrets);
      function approve({ wave, skip, allow } = {}) {
        const job = listJobs("push").find(({ name }) => name === (wave ? `apply-${wave}` : "apply"));
        return runJob(job, sha, { ...secrets, SKIP: skip, ALLOW: allow }, end.files);
      }
      return { ...end, approve };
    },
  };
}
