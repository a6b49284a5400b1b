name: array-access
description: A YAML document, applied by Pulumi
runtime:
  name: nodejs
  options:
    typescript: false
