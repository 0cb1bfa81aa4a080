on:
  workflow_dispatch:
    inputs:
      count: { type: number, default: 1 }
      loud: { type: boolean, default: false }
env:
  PLACE: workflow
jobs:
  build:
    runs-on: linux
    steps:
      - run: |
          echo "= $PLACE ${{ vars.COLOUR }} ${{ inputs.count }} $GITHUB_REPOSITORY $GITHUB_REF"
          echo "PLACE=earlier step" >> "$GITHUB_ENV"
      - if: inputs.loud
        env:
          KEY: ${{ secrets.KEY }}
        run: echo "= $PLACE, $KEY has ${#KEY} characters"
      - if: inputs.count > 5
        run: exit 1
      - uses: tools/greet@main
        with: { who: mirror }
