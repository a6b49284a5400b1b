# .github/workflows/access.yml, for a private repository with access.yaml and a package.json that depends on santricity-access.
# A pull request gets a diff. A push to main saves a plan, and a run by hand without inputs saves a new one.
# To approve a plan, run the command in its summary. To resume, run that command again: GitHub's "Re-run" can delete the undo file.
#
# The self-hosted runner must reach the arrays. Whoever can push a branch can edit this file, and so use that runner and the
# repository's secrets. Give write access only to those who may change the arrays, and read a fork's changes before its workflows run.
# If your plan allows it, keep the secrets in an environment that is limited to main, and limit the runner's group to this file on main.
name: access
on:
  pull_request:
  push: { branches: [main] }
  schedule: [{ cron: "17 3 * * *" }]
  workflow_dispatch:
    inputs:
      run: { description: The run whose plan you approve }
      checksum: { description: That plan's checksum }
      wave: { description: The wave to apply. Empty for all of them in turn }
      skip: { description: "Arrays to leave out, separated by spaces" }
      allow: { description: "Guards to lift, separated by spaces" }
permissions: { contents: read }
defaults: { run: { shell: bash } }

jobs:
  # This job runs what nobody has reviewed yet, so it has no secret, and its runner does not reach the arrays.
  diff:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      # This is the pull request merged into its base, which is the first parent.
      - uses: actions/checkout@v4
        with: { fetch-depth: 2, persist-credentials: false }
      - run: npm ci --ignore-scripts
      - run: |
          git worktree add --quiet --detach .base HEAD^
          npx santricity-access diff .base/access.yaml access.yaml --format markdown >> "$GITHUB_STEP_SUMMARY" || [ $? = 2 ]

  plan:
    if: github.ref == 'refs/heads/main' && github.event_name != 'schedule' && !inputs.run
    runs-on: self-hosted
    steps:
      - uses: actions/checkout@v4
      - run: npm ci --ignore-scripts
      - run: npx santricity-access plan --impact --out plan.json --output "markdown=$GITHUB_STEP_SUMMARY" --output text=plan.txt
        env: { ARRAY_PASSWORD: "${{ secrets.ARRAY_PASSWORD }}", BIND_PASSWORD: "${{ secrets.BIND_PASSWORD }}" }
      # A plan that failed on one array, or that a guard stopped, can still be approved, with `skip` or `allow`.
      - if: always() && hashFiles('plan.json')
        uses: actions/upload-artifact@v4
        with: { name: "plan-${{ github.sha }}", path: "plan.json\nplan.txt" }
      - if: always() && hashFiles('plan.json')
        run: |
          checksum=$(sha256sum plan.json | cut -d " " -f 1)
          echo "To approve: \`gh workflow run access.yml -f run=$GITHUB_RUN_ID -f checksum=$checksum\`" >> "$GITHUB_STEP_SUMMARY"
          echo "Add \`-f wave=NAME\` to apply one wave." >> "$GITHUB_STEP_SUMMARY"

  apply:
    if: github.ref == 'refs/heads/main' && inputs.run
    runs-on: self-hosted
    permissions: { contents: read, actions: read }
    concurrency: arrays
    steps:
      - uses: actions/checkout@v4
      - run: npm ci --ignore-scripts
      - uses: actions/download-artifact@v4
        with: { name: "plan-${{ github.sha }}", run-id: "${{ inputs.run }}", github-token: "${{ github.token }}" }
      - env:
          CHECKSUM: ${{ inputs.checksum }}
          WAVE: ${{ inputs.wave }}
          SKIP: ${{ inputs.skip }}
          ALLOW: ${{ inputs.allow }}
          ARRAY_PASSWORD: ${{ secrets.ARRAY_PASSWORD }}
          BIND_PASSWORD: ${{ secrets.BIND_PASSWORD }}
        run: |
          git ls-remote origin refs/heads/main | grep "^$GITHUB_SHA" || { echo "main has moved on. Approve its plan."; exit 1; }
          sha256sum --check --strict <<< "$CHECKSUM  plan.json"
          set -f -- ${WAVE:+--wave "$WAVE"}
          for glob in $SKIP; do set -- "$@" --skip "$glob"; done
          for guard in $ALLOW; do set -- "$@" --allow "$guard"; done
          npx santricity-access apply --yes --plan plan.json --save-undo undo.yaml --output "markdown=$GITHUB_STEP_SUMMARY" "$@"
      - if: always() && hashFiles('undo.yaml')
        uses: actions/upload-artifact@v4
        with: { name: "undo-${{ github.run_id }}-${{ github.run_attempt }}", path: undo.yaml }

  drift:
    if: github.event_name == 'schedule'
    runs-on: self-hosted
    steps:
      - uses: actions/checkout@v4
      - run: npm ci --ignore-scripts
      - run: npx santricity-access drift --strict --output "markdown=$GITHUB_STEP_SUMMARY"
        env: { ARRAY_PASSWORD: "${{ secrets.ARRAY_PASSWORD }}", BIND_PASSWORD: "${{ secrets.BIND_PASSWORD }}" }
