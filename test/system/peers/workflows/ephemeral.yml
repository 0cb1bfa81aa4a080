on: workflow_dispatch
jobs:
  build:
    runs-on: single-use
    steps:
      - run: echo "= done"
