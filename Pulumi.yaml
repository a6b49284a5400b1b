# `pulumi up` in a checkout, against `santricity-access sim --write sim.yaml`. The steps are in README.md.
name: santricity-access
description: Access settings for the simulated arrays
runtime:
  name: nodejs
  options:
    typescript: false
main: examples/pulumi/
