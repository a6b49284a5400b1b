name: array-access
description: One resource at a time, in TypeScript
runtime: nodejs
