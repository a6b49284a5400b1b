name: array-access
description: A whole array from Python, through the provider plugin
runtime:
  name: python
  options:
    virtualenv: venv
