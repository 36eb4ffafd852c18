#!/bin/sh
# Installs a station on this machine as a service, or upgrades it: sudo ./install.sh --broker mqtt://HOST
set -eu
python=${PYTHON:-/usr/bin/python3}
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 7))'; then
    echo "install.sh: error: $python is not Python 3.7 or later: use Buster or a later system." >&2
    exit 1
fi
exec "$python" -B "$(dirname "$0")/ansible/standalone" "$@"
