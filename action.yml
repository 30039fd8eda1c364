name: icv
description: Check RDF data against OWL constraints and SHACL shapes
inputs:
  args:
    description: Arguments for `icv validate`, quoted as in a shell. With an icv.toml, none are needed.
    default: ""
  reports:
    description: The folder for report.html, report.sarif and report.md
    default: icv-reports
  python-version:
    description: The Python to run icv with, 3.11 or later
    default: "3.12"
outputs:
  exit-code:
    description: 0 valid, 1 invalid, 2 could not run, 3 inconclusive
    value: ${{ steps.validate.outputs.exit-code }}
runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v5
      with:
        python-version: ${{ inputs.python-version }}
        update-environment: false
    - name: Install icv
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/icv"
        "$RUNNER_TEMP/icv/bin/pip" install --quiet "$GITHUB_ACTION_PATH"
    - id: validate
      name: Validate
      shell: bash
      env:
        ARGS: ${{ inputs.args }}
        REPORTS: ${{ inputs.reports }}
      run: |
        # The arguments are split as a shell would, but never run as code.
        words=$(mktemp)
        "$RUNNER_TEMP/icv/bin/python" -c 'import os, shlex; print(*(word + "\0" for word in shlex.split(os.environ["ARGS"])), sep="", end="")' >"$words"
        arguments=()
        while IFS= read -r -d '' word; do arguments+=("$word"); done <"$words"
        mkdir -p "$REPORTS"
        rm -f "$REPORTS"/report.{html,sarif,md}
        code=0
        "$RUNNER_TEMP/icv/bin/icv" validate "${arguments[@]}" \
          --format github -o - \
          --format html -o "$REPORTS/report.html" \
          --format sarif -o "$REPORTS/report.sarif" \
          --format markdown -o "$REPORTS/report.md" || code=$?
        if [[ -f $REPORTS/report.md ]]; then cat "$REPORTS/report.md" >>"$GITHUB_STEP_SUMMARY"; fi
        echo "exit-code=$code" >>"$GITHUB_OUTPUT"
        exit "$code"
