# .github/workflows/pulumi.yml, for a Pulumi project at the root of a repository. The runner needs `pulumi`, and must reach the arrays.
# A push to main saves a plan, and a run by hand without inputs saves a new one. To approve a plan, run the command in its summary.
# That needs no required reviewers, which a private repository has only on GitHub Enterprise.
# Whoever can push a branch can read repository secrets. If you have environments, keep the secrets in one that is limited to main.
name: pulumi
on:
  push: { branches: [main] }
  schedule: [{ cron: "17 3 * * *" }]
  workflow_dispatch:
    inputs:
      run: { description: The run whose plan you approve }
      checksum: { description: That plan's checksum }
permissions: { contents: read, actions: read }
defaults: { run: { shell: bash } }

jobs:
  pulumi:
    if: github.ref == 'refs/heads/main'
    runs-on: self-hosted
    env:
      STACK: production
      PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
      PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
      # The program refers to these as { env: NAME }, so the state holds no password that could go stale.
      ARRAY_PASSWORD: ${{ secrets.ARRAY_PASSWORD }}
      BIND_PASSWORD: ${{ secrets.BIND_PASSWORD }}
    steps:
      - uses: actions/checkout@v4
      - run: npm ci --ignore-scripts

      - name: preview
        if: github.event_name != 'schedule' && !inputs.run
        run: |
          pulumi preview --stack "$STACK" --refresh --diff --save-plan plan.json > pulumi.txt 2>&1
          checksum=$(sha256sum plan.json | cut -d " " -f 1)
          echo "To approve: \`gh workflow run pulumi.yml -f run=$GITHUB_RUN_ID -f checksum=$checksum\`" >> "$GITHUB_STEP_SUMMARY"
      - if: github.event_name != 'schedule' && !inputs.run
        uses: actions/upload-artifact@v4
        with: { name: "plan-${{ github.sha }}", path: "plan.json\npulumi.txt" }

      # The name holds the commit, so a plan is not found once main has moved on.
      - if: inputs.run
        uses: actions/download-artifact@v4
        with: { name: "plan-${{ github.sha }}", run-id: "${{ inputs.run }}", github-token: "${{ github.token }}" }
      - name: up
        if: inputs.run
        env: { CHECKSUM: "${{ inputs.checksum }}" }
        run: |
          rm -f pulumi.txt
          sha256sum --check --strict <<< "$CHECKSUM  plan.json"
          pulumi up --stack "$STACK" --refresh --plan plan.json --yes > pulumi.txt 2>&1

      - name: drift
        if: github.event_name == 'schedule'
        run: SANTRICITY_STRICT=1 pulumi preview --stack "$STACK" --refresh --expect-no-changes > pulumi.txt 2>&1

      # The output holds text from the arrays. In the log the runner would obey commands in it, so it goes to the summary, as a code block.
      - name: summary
        if: always() && hashFiles('pulumi.txt')
        run: |
          if [ "$(wc -c < pulumi.txt)" -gt 500000 ]; then echo "**Cut short.** A plan's artifact has its whole preview." >> "$GITHUB_STEP_SUMMARY"; fi
          { echo; head -c 500000 pulumi.txt | tr '\r' '\n' | sed 's/^/    /'; } >> "$GITHUB_STEP_SUMMARY"
