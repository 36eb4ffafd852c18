#!/usr/bin/env bash
# Sets up what the tests need, then runs ruff, mypy and the tests.
# With arguments, it runs pytest on those alone: ./test.sh tests/picker
# With --quick, it leaves out the slow tests: see tests/quick.py.
set -euo pipefail
checkout=$(cd "$(dirname "$0")" && pwd)
cd "$checkout"
. .ci/environments.sh
unset PYTHONDONTWRITEBYTECODE # the tests start hundreds of processes

install_system_packages
make_environment .venv "${PYTHON:-python3}" -e '.[dev]'
if (($#)) && [[ $1 != --quick ]]; then
    exec .venv/bin/pytest "$@"
fi

lint() {
    .venv/bin/ruff check . && .venv/bin/ruff format --check . || return
    # mypy knows the folders as one package only through a link of that name.
    mkdir -p .venv/typed && ln -sfn "$checkout" .venv/typed/shakepick
    (cd .venv/typed && ../bin/mypy --config-file "$checkout/pyproject.toml" \
        --package=shakepick.{firmware_bridge,models,edge,convert,central,cli}) || return
    .venv/bin/mypy --follow-imports=silent ansible/standalone/*.py
}

# A stock Raspberry Shake has Python 3.7 and tflite-runtime 2.11.
station_tests_on_python37() {
    local python
    if ! python=$(find_python37); then
        echo "Skipped the station's tests on Python 3.7: there is no python3.7 on the PATH or in pyenv"
        return
    fi
    make_environment .venv-37 "$python" -e '.[test]' tflite-runtime==2.11.0 || return
    # int8 is very slow in this runtime's x86 build, so the picker's own tests run here without networks.
    .venv-37/bin/pytest -q -p no:cacheprovider tests/{firmware_bridge,models,edge,station} &&
        .venv-37/bin/pytest -q -p no:cacheprovider tests/picker -k 'sta-lta or signal_steps or peaks or polarity'
}

quick_tests() {
    # Many of them wait for a socket or a timer, so two cores keep four workers busy.
    PYTHONPATH=tests .venv/bin/pytest -q -p quick --numprocesses 4 --dist loadfile "$@" || failed+=(tests)
}

all_tests() {
    # Two lanes for two cores. The fleet's tests share their hosts, so they stay in one process.
    (
        status=0
        .venv/bin/pytest -q -p no:cacheprovider tests/fleet || status=1
        station_tests_on_python37 || status=1
        exit $status
    ) >.venv/second-lane.log 2>&1 &
    second_lane=$!
    .venv/bin/pytest -q --numprocesses 2 --dist loadfile --ignore tests/fleet || failed+=(tests)
    wait $second_lane || failed+=("fleet or Python 3.7 tests")
    cat .venv/second-lane.log
}

failed=()
lint || failed+=(lint)
if (($#)); then
    quick_tests "${@:2}"
else
    all_tests
fi
if ((${#failed[@]})); then
    printf 'Failed: %s\n' "${failed[@]}" >&2
    exit 1
fi
