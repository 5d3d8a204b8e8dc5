#!/usr/bin/env bash
# Install hpcmedia in .venv and run the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
enter_environment mpich,test

cd "$project"
python -m pytest "$@"
