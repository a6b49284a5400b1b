# .github/workflows/access.yml, for a repository with access.yaml and a package.json that depends on santricity-access.
# The runner must reach the arrays. Make `arrays-review` an environment with required reviewers, since a pull request
# can point the document at any server, and limit `arrays` to the main branch. Both hold the secrets.
name: access
on:
  pull_request:
  push: { branches: [main] }
  schedule: [{ cron: "17 3 * * *" }]
permissions: { contents: read, actions: read, pull-requests: read }

jobs:
  plan:
    if: github.event_name == 'pull_request'
    runs-on: self-hosted
    environment: arrays-review
    steps:
      - uses: actions/checkout@v4
      - run: npm ci
      - run: npx santricity-access plan --impact --output "markdown=$GITHUB_STEP_SUMMARY" --output json=plan.json
        env: { ARRAY_PASSWORD: "${{ secrets.ARRAY_PASSWORD }}", BIND_PASSWORD: "${{ secrets.BIND_PASSWORD }}" }
      - uses: actions/upload-artifact@v4
        with: { name: plan, path: plan.json }

  apply:
    if: github.event_name == 'push'
    runs-on: self-hosted
    environment: arrays
    concurrency: apply
    steps:
      - uses: actions/checkout@v4
      - run: npm ci
      - name: Fetch the plan that was reviewed in the merged pull request
        env: { GH_TOKEN: "${{ github.token }}" }
        run: |
          head=$(gh api "repos/$GITHUB_REPOSITORY/commits/$GITHUB_SHA/pulls" --jq '.[0].head.sha')
          run=$(gh run list --workflow access --event pull_request --commit "$head" --status success --json databaseId --jq '.[0].databaseId')
          gh run download "$run" --name plan
      - run: npx santricity-access apply --yes --canary --fail-fast --expect-plan "$(node -p 'require("./plan.json").digest')"
        env: { ARRAY_PASSWORD: "${{ secrets.ARRAY_PASSWORD }}", BIND_PASSWORD: "${{ secrets.BIND_PASSWORD }}" }

  drift:
    if: github.event_name == 'schedule'
    runs-on: self-hosted
    environment: arrays
    steps:
      - uses: actions/checkout@v4
      - run: npm ci
      - run: npx santricity-access drift --strict --output "markdown=$GITHUB_STEP_SUMMARY"
        env: { ARRAY_PASSWORD: "${{ secrets.ARRAY_PASSWORD }}", BIND_PASSWORD: "${{ secrets.BIND_PASSWORD }}" }
