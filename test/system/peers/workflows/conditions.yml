name: Conditions
on: workflow_dispatch
jobs:
  broken:
    runs-on: linux
    steps:
      - run: exit 3
  tolerated:
    runs-on: linux
    continue-on-error: true
    steps:
      - run: exit 3
  after-tolerated:
    needs: tolerated
    runs-on: linux
    steps:
      - run: echo "= ${{ needs.tolerated.result }}"
  plain:
    needs: broken
    runs-on: linux
    steps:
      - run: echo "= unreached"
  on-failure:
    needs: broken
    if: failure()
    runs-on: linux
    steps:
      - run: echo "= ${{ needs.broken.result }}"
      - if: failure()
        run: echo "= no step of this job has failed"
  on-indirect-failure:
    needs: plain
    if: failure()
    runs-on: linux
    steps:
      - run: echo "= ${{ needs.plain.result }}"
  unless-cancelled:
    needs: [broken, plain]
    if: ${{ !cancelled() }}
    runs-on: linux
    steps:
      - run: echo "= ${{ needs.broken.result }} ${{ needs.plain.result }}"
  call:
    needs: broken
    if: always()
    uses: ./.belfry/workflows/called.yml
    with: { subject: nightly }
