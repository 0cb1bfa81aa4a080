name: Called
on:
  workflow_call:
    inputs:
      subject: { type: string }
jobs:
  first:
    runs-on: linux
    steps:
      - run: exit 3
  second:
    needs: first
    if: always()
    runs-on: linux
    steps:
      - run: echo "= ${{ inputs.subject }} ${{ github.workflow }} ${{ needs.first.result }}"
