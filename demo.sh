#!/usr/bin/env bash
# Sets up .venv-demo and runs the demo. Arguments go to `shakepick demo`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")" && pwd)
. "$checkout/.ci/environments.sh"

extras=
[[ " $* " == *" --network "* ]] && extras='[central]'
make_environment "$checkout/.venv-demo" "${PYTHON:-python3}" -e "$checkout$extras"
exec "$checkout/.venv-demo/bin/shakepick" demo "$@"
