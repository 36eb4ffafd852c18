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
    "$folder/bin/python" -m pip install --quiet 'pip>=23' || return
    "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$@" || return
    touch "$stamp"
}

# Only root installs them. For anyone else, the tests that need a missing one skip and say so.
install_system_packages() {
    local package missing=()
    command -v apt-get >/dev/null || return 0
    for package in mosquitto openssl qemu-user-static mmdebstrap chromium chromium-driver \
        systemd-container iproute2 openssh-client util-linux; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID)); then
        echo "Some tests will skip. To run them all: sudo apt-get install ${missing[*]}" >&2
        return
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}

find_python37() {
    local python
    for python in python3.7 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.7.*/bin/python; do
        "$python" -c '' 2>/dev/null && echo "$python" && return
    done
    return 1
}
