on: workflow_dispatch
jobs:
  broken:
    runs-on: linux
    steps:
      - run: exit 3
  slow:
    needs: broken
    if: failure()
    runs-on: linux
    steps:
      - run: echo "= $$"; exec sleep 600
      - if: cancelled()
        run: echo "= cleaned up"
  on-cancel:
    needs: slow
    if: cancelled()
    runs-on: linux
    steps:
      - run: echo "= ${{ needs.slow.result }}"
