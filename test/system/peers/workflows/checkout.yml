on: workflow_dispatch
jobs:
  build:
    runs-on: linux
    steps:
      - uses: actions/checkout@v4
      - run: echo "= $(cat greeting), $(test -d .git && git rev-parse HEAD || echo no history)"
      - uses: ./greet
        with: { who: workspace }
      - uses: actions/upload-artifact@v4
        with: { name: note, path: greeting }
  ship:
    needs: build
    runs-on: linux
    steps:
      - uses: actions/download-artifact@v4
        with: { name: note }
      - run: echo "= $(cat greeting)"
