on: workflow_dispatch
jobs:
  plan:
    runs-on: linux
    outputs:
      sizes: ${{ steps.list.outputs.sizes }}
    steps:
      - id: list
        run: echo 'sizes=[1, 2.5]' >> "$GITHUB_OUTPUT"
  build:
    needs: plan
    runs-on: linux
    strategy:
      matrix:
        size: ${{ fromJSON(needs.plan.outputs.sizes) }}
        target: [{ os: linux, tags: [a, b] }]
        include:
          - { size: 1, note: 'no' }
    steps:
      - run: echo "= ${{ strategy.job-index }}/${{ strategy.job-total }} ${{ matrix.size }} ${{ join(matrix.target.tags) }} [${{ matrix.note }}]"
