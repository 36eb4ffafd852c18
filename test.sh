#!/usr/bin/env bash
# Sets up what the tests need, then runs ruff, mypy and the tests.
# With arguments, it runs pytest on those alone: ./test.sh tests/picker
# With --quick, it leaves out the slow tests: see tests/quick.py.
set -euo pipefail
checkout=$(cd "$(dirname "$0")" && pwd)
cd "$checkout"
. .ci/environments.sh
unset PYTHONDONTWRITEBYTECODE # the tests start hundreds of processes

# Most modules are never imported, so Python compiles the others as it meets them.
make_main_environment() {
    make_environment .venv "${PYTHON:-python3}" --no-compile -e '.[dev]'
}

lint() {
    .venv/bin/ruff check . && .venv/bin/ruff format --check . || return
    # mypy knows the folders as one package only through a link of that name.
    mkdir -p .venv/typed && ln -sfn "$checkout" .venv/typed/shakepick
    (cd .venv/typed && ../bin/mypy --config-file "$checkout/pyproject.toml" \
        --package=shakepick.{firmware_bridge,models,edge,convert,central,cli}) || return
    .venv/bin/mypy --follow-imports=silent ansible/standalone/*.py
}

station_tests_on_python37() {
    # int8 is very slow in this runtime's x86 build, so the picker's own tests run here without networks.
    .venv-37/bin/pytest -q -p no:cacheprovider tests/{firmware_bridge,models,edge,station} &&
        .venv-37/bin/pytest -q -p no:cacheprovider tests/picker -k 'sta-lta or signal_steps or peaks or polarity'
}

# start_lane NAME COMMAND...: runs beside the other tests. Its output is shown at the end.
start_lane() {
    mkdir -p .venv
    "${@:2}" >".venv/$1.log" 2>&1 &
    lane_names+=("$1")
    lane_pids+=($!)
}

finish_lanes() {
    local lane
    for lane in "${!lane_names[@]}"; do
        wait "${lane_pids[lane]}" || failed+=("${lane_names[lane]}")
        cat ".venv/${lane_names[lane]}.log"
    done
}

# A stock Raspberry Shake has Python 3.7 and tflite-runtime 2.11.
start_python37_lane() {
    local python
    if ! python=$(find_python37); then
        echo "Skipped the station's tests on Python 3.7: there is no python3.7 on the PATH or in pyenv"
    elif make_environment .venv-37 "$python" -e '.[test]' tflite-runtime==2.11.0; then
        start_lane python37-tests station_tests_on_python37
    else
        failed+=(python37-install)
    fi
}

quick_tests() {
    make_main_environment
    lint || failed+=(lint)
    # Many of them wait for a socket or a timer, so two cores keep four workers busy.
    PYTHONPATH=tests .venv/bin/pytest -q -p quick --numprocesses 4 --dist loadfile "$@" || failed+=(tests)
}

all_tests() {
    # This lane is first because it can use the core that the long install leaves idle.
    start_python37_lane
    make_main_environment
    # The fleet's tests share their hosts, so they stay in one process.
    start_lane fleet-tests .venv/bin/pytest -q -p no:cacheprovider tests/fleet
    lint || failed+=(lint)
    .venv/bin/pytest -q --numprocesses 2 --dist loadfile --ignore tests/fleet || failed+=(tests)
    finish_lanes
}

failed=() lane_names=() lane_pids=()
install_system_packages
case ${1-} in
"") all_tests ;;
--quick) quick_tests "${@:2}" ;;
*)
    make_main_environment
    exec .venv/bin/pytest "$@"
    ;;
esac
if ((${#failed[@]})); then
    printf 'Failed: %s\n' "${failed[@]}" >&2
    exit 1
fi
