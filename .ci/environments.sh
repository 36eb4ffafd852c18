# Sourced by demo.sh and test.sh, which set $checkout.

# make_environment FOLDER PYTHON PIP_ARGUMENT...: installs again only when the request has changed.
make_environment() {
    local folder=$1 python=$2 stamp
    shift 2
    stamp=$folder/installed-$({ echo "$*"; cat "$checkout/pyproject.toml"; } | cksum | cut -d' ' -f1)
    [[ -e $stamp ]] && return
    echo "Installing into $folder" >&2
    if [[ ! -x $folder/bin/pip ]] && ! "$python" -m venv "$folder"; then
        echo "$python cannot make a virtual environment: on Debian, run apt-get install python3-venv" >&2
        return 1
    fi
    "$folder/bin/python" -m pip install --quiet 'pip>=23'
    "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
    touch "$stamp"
}
