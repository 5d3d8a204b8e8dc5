#!/usr/bin/env bash
# Install hpcmedia in .venv and run the quick tests. Arguments go to pytest; -m '' runs them all.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
enter_environment mpich,test

cd "$project"
python -m pytest -n auto --maxprocesses 4 -m "not slow and not mpi" "$@"
