#!/bin/sh
# make-environment.sh PYTHON FOLDER SEES_SYSTEM_PACKAGES PIP_WHEEL SHAKEPICK_WHEEL IMPORTS PIP_ARGUMENT...
# In the arguments, @WHEEL@ stands for the shakepick wheel.
set -eu
umask 022
python=$1 folder=$2 sees_system_packages=$3 pip_wheel=$4 wheel=$5 imports=$6
shift 6
home=${folder%/environments/*}
cd "$home/wheels"
for argument; do
    shift
    case $argument in @WHEEL@*) argument=./$wheel${argument#@WHEEL@} ;; esac
    set -- "$@" "$argument"
done

"$home/release-tool" prune
rm -rf "$folder"
# /tmp may be a small RAM disk.
export TMPDIR="$folder/scratch"
mkdir -p "$TMPDIR"
trap 'rm -rf "$TMPDIR" "$wheel"; [ -e "$folder/complete" ] || rm -rf "$folder"' EXIT

if [ "$sees_system_packages" = true ]; then
    "$python" -m venv --without-pip --system-site-packages "$folder"
else
    "$python" -m venv --without-pip "$folder"
fi
# The flag is pip's switch for systems without distutils, which Debian packages apart from Python.
"$folder/bin/python" -I -c '
import runpy, sys, sysconfig
sysconfig._PIP_USE_SYSCONFIG = True
sys.path.insert(0, sys.argv.pop(1))
runpy.run_module("pip", run_name="__main__")
' "$PWD/$pip_wheel" install --quiet --disable-pip-version-check --no-input --ignore-installed --no-compile \
    --no-warn-script-location --no-warn-conflicts --cache-dir "$home/cache" --find-links . "$@" || {
    echo "pip failed (see above). Check this host's date and internet. On 32-bit ARM, numpy comes from the" \
        "extra-index-url that Raspberry Pi OS puts in /etc/pip.conf."
    exit 1
}
# The service cannot write bytecode. Compiling only what it imports saves minutes on a Pi.
"$folder/bin/python" -I -c "import $imports"
"$folder/bin/python" -I -m compileall -qq -x /convert/ "$folder"/lib/*/site-packages/shakepick || true
sync -f "$folder"
touch "$folder/complete"
