# Sourced by the other scripts: builds the checkout's own .venv, with the given extras, and enters it.
project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

enter_environment() {
    local stamp=$project/.venv/installed-$1
    # An installation with further extras will do.
    if [ -z "$(find "$stamp"* -newer "$project/pyproject.toml" 2>/dev/null)" ]; then
        echo "installing hpcmedia[$1] in $project/.venv" >&2
        "${PYTHON:-python3}" -m venv "$project/.venv"
        "$project/.venv/bin/python" -m pip install --quiet --editable "${project}[$1]"
        touch "$stamp"
    fi
    export PATH=$project/.venv/bin:$PATH
}
