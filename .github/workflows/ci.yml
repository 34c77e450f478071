# One job for each step of .ci/run. The tests that need ../shared are skipped here.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  step:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - {name: native, steps: native}
          - {name: gpu, steps: build gpu}
          - {name: lint, steps: build lint}
          - {name: release, steps: build release}
          - {name: sanitizers, steps: sanitizers}
          - {name: threads, steps: threads}
          - {name: emulation, steps: build emulation}
          - {name: packaging, steps: build packaging}
          - {name: python, steps: python}
          - {name: coverage, steps: coverage}
    steps:
      - name: Install git
        run: apt-get update -qq && apt-get install -y -qq git ca-certificates
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the last release is built from history
      - name: Run
        env:
          STEPS: ${{ matrix.steps }}
          GIGAFEC_CI_CUDA: absent # the container has no CUDA Toolkit
        shell: bash
        run: |
          git config --global --add safe.directory "$PWD"
          read -ra steps <<<"$STEPS"
          .ci/run tools "${steps[@]}"
