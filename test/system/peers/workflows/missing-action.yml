on: workflow_dispatch
jobs:
  build:
    runs-on: linux
    steps:
      - uses: tools/greet@no-such-ref
