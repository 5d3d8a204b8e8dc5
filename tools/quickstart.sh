#!/usr/bin/env bash
# Install hpcmedia in .venv, construct a 128³ medium as out.h5, and draw it as out.png.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
enter_environment mpich

hpcmedia construct --model debye --a 5 --phi 0.5 --size 128 -o out.h5
hpcmedia plot out.h5 -o out.png
