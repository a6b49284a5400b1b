# .gitlab-ci.yml, for a repository with access.yaml and a package.json that depends on santricity-access.
# The runner must reach the arrays. Set ARRAY_PASSWORD and BIND_PASSWORD as masked variables of both environments, and
# READ_API_TOKEN, a project token with the read_api scope, of `arrays`. Protect both environments, since a merge request
# can point the document at any server. Add a pipeline schedule for the drift check.
default:
  image: node:22
  before_script: [npm ci]

plan:
  rules: [{ if: $CI_PIPELINE_SOURCE == "merge_request_event", when: manual }]
  environment: { name: arrays-review, action: verify }
  script:
    - npx santricity-access plan --impact --output markdown=plan.md --output json=plan.json
  artifacts: { expose_as: plan, paths: [plan.md, plan.json] }

apply:
  rules: [{ if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH }]
  environment: arrays
  resource_group: arrays
  script:
    # Fetches the plan that was reviewed in the merge request.
    - |
      api() { curl --fail --silent --show-error --header "PRIVATE-TOKEN: $READ_API_TOKEN" "$CI_API_V4_URL/projects/$CI_PROJECT_ID/$1"; }
      pick() { node -p "JSON.parse(fs.readFileSync(0))$1"; }
      request=$(api "repository/commits/$CI_COMMIT_SHA/merge_requests" | pick '[0].iid')
      pipeline=$(api "merge_requests/$request" | pick '.head_pipeline.id')
      job=$(api "pipelines/$pipeline/jobs" | pick '.find((job) => job.name === "plan").id')
      api "jobs/$job/artifacts/plan.json" > plan.json
    - npx santricity-access apply --yes --canary --fail-fast --expect-plan "$(node -p 'require("./plan.json").digest')"

drift:
  rules: [{ if: $CI_PIPELINE_SOURCE == "schedule" }]
  environment: { name: arrays, action: verify }
  script:
    - npx santricity-access drift --strict --output junit=drift.xml
  artifacts: { when: always, reports: { junit: drift.xml } }
