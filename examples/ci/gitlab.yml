# .gitlab-ci.yml, for a repository with access.yaml and a package.json that depends on santricity-access.
# A merge request gets a diff. A pipeline on the default branch saves a plan. To approve it, start an apply job of that pipeline.
# To resume, retry the job. Add a pipeline schedule for the drift check.
#
# Protect the default branch: only those who may merge into it can then approve. Make ARRAY_PASSWORD and BIND_PASSWORD masked and
# protected variables. Give the runner that reaches the arrays the tag `arrays`, mark it as protected, and let it run no untagged jobs.
default:
  image: node:22
  before_script: [npm ci --ignore-scripts]

stages: [check, apply]

# This job runs what nobody has reviewed yet, so it has no secret, and its runner does not reach the arrays.
diff:
  stage: check
  rules: [{ if: $CI_PIPELINE_SOURCE == "merge_request_event" }]
  variables: { GIT_DEPTH: "0" }
  script:
    - git worktree add --quiet --force --detach .base "$CI_MERGE_REQUEST_DIFF_BASE_SHA"
    - npx santricity-access diff .base/access.yaml access.yaml --format markdown > diff.md || [ $? = 2 ]
  artifacts: { expose_as: diff, paths: [diff.md] }

plan:
  stage: check
  rules: [{ if: &change $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE != "schedule" }]
  tags: [arrays]
  # A plan that failed on one array, or that a guard stopped, can still be approved, with SKIP or ALLOW.
  allow_failure: true
  script:
    - npx santricity-access plan --impact --out plan.json --output text=plan.txt
  artifacts: { when: always, paths: [plan.json, plan.txt] }

# Applies all waves in turn. When you start it, you can set SKIP to arrays to leave out, and ALLOW to guards to lift, separated by spaces.
apply:
  stage: apply
  rules: [{ if: *change, when: manual }]
  tags: [arrays]
  dependencies: [plan]
  resource_group: arrays
  script:
    - |
      git ls-remote origin "refs/heads/$CI_DEFAULT_BRANCH" | grep "^$CI_COMMIT_SHA" || { echo "The branch has moved on. Approve its plan."; exit 1; }
      set -f -- ${WAVE:+--wave "$WAVE"}
      for glob in $SKIP; do set -- "$@" --skip "$glob"; done
      for guard in $ALLOW; do set -- "$@" --allow "$guard"; done
      npx santricity-access apply --yes --plan plan.json --save-undo undo.yaml "$@"
  artifacts: { name: undo-$CI_JOB_ID, when: always, expire_in: 90 days, paths: [undo.yaml] }

# Add a job like this for each wave that you want to approve by itself.
apply-lab:
  extends: apply
  rules: [{ if: *change, when: manual, allow_failure: true }]
  variables: { WAVE: lab }

drift:
  stage: check
  rules: [{ if: $CI_PIPELINE_SOURCE == "schedule" }]
  tags: [arrays]
  script:
    - npx santricity-access drift --strict --output junit=drift.xml
  artifacts: { when: always, reports: { junit: drift.xml } }
