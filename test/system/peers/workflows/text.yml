on:
  workflow_dispatch:
    inputs:
      title: { type: string }
env:
  FROM_INPUT: ${{ inputs.title }}
jobs:
  show:
    name: ${{ inputs.title }}
    runs-on: linux
    strategy:
      matrix:
        title: ['${{ inputs.title }}']
    env:
      FROM_EVENT: ${{ github.event.inputs.title }}
      FROM_MATRIX: ${{ matrix.title }}
    steps:
      - env:
          FROM_STEP: ${{ inputs.title }}
        run: printf '= %s\n' "$FROM_INPUT" "$FROM_EVENT" "$FROM_MATRIX" "$FROM_STEP"
