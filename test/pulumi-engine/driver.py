"""Runs `up` on the Python program in the current folder, as an inline program, which needs no language host."""

import runpy

from pulumi import automation


def program():
    runpy.run_path("__main__.py")


stack = automation.select_stack(
    "test",
    project_name="array-access",
    program=program,
    opts=automation.LocalWorkspaceOptions(work_dir="."),
)
result = stack.up(color="never", diff=True)
print(result.stdout + result.stderr)
