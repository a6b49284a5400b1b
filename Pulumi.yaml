# `pulumi up` in a checkout, against `santricity-access sim --write sim.yaml`. The steps are in README.md.
name: santricity-access
description: Access settings for the simulated arrays
runtime:
  name: nodejs
  options:
    typescript: false
# The file, not its folder: for a folder, Pulumi would run the main export of the nearest package.json, which is the library.
main: examples/pulumi/index.js
