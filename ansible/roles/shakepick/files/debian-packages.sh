#!/bin/sh
# debian-packages.sh check|install ARCHIVE PACKAGE...
#
# Gets the packages that are missing through the host's apt sources or, when its release has left the mirrors,
# from ARCHIVE: a line of sources.list, or empty for the distribution's own archive. apt works on copies of the
# sources and the lists, and checks signatures as ever. `check` only downloads. `install` prints `installed`
# if it changed anything.
set -eu
umask 022
export LC_ALL=C DEBIAN_FRONTEND=noninteractive
action=$1 archive=$2
shift 2

missing=
for package; do
    [ "$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
        missing=$missing${missing:+ }$package
done
[ -n "$missing" ] || exit 0

[ -n "$archive" ] || archive=$(
    . /etc/os-release
    case ${ID:-} in
        raspbian) echo "deb http://legacy.raspbian.org/raspbian ${VERSION_CODENAME:-buster} main" ;;
        debian) echo "deb http://archive.debian.org/debian ${VERSION_CODENAME:-buster} main" ;;
    esac
)

policy=/usr/sbin/policy-rc.d own_policy=
work=$(mktemp -d /var/tmp/shakepick-apt.XXXXXX) # /tmp may be a small RAM disk
trap 'rm -rf "$work" $own_policy' EXIT
trap 'exit 1' HUP INT TERM
chmod 755 "$work"
mkdir -p "$work/lists/partial" "$work/cache/archives/partial"
cp /etc/apt/sources.list "$work/sources.list" 2>/dev/null || touch "$work/sources.list"

private_apt() {
    apt-get --quiet --yes -o Dir::Etc::SourceList="$work/sources.list" -o Dir::State::Lists="$work/lists" \
        -o Dir::Cache="$work/cache" -o Acquire::Languages=none -o Acquire::Retries=1 -o DPkg::Lock::Timeout=300 \
        "$@" </dev/null >>"$work/log" 2>&1
}

get() {
    # shellcheck disable=SC2086
    private_apt install --no-install-recommends --no-remove "$@" $missing
}

download() {
    private_apt update "$@" || true # one dead source fails the update, and the others still serve
    get --download-only
}

download_from_archive() {
    [ -n "$archive" ] && printf '\n%s\n' "$archive" >>"$work/sources.list" &&
        download -o Acquire::Check-Valid-Until=false
}

give_up() {
    grep -E '^(E|W|dpkg):' "$work/log" | tail -n 8
    echo "$1"
    exit 1
}

download || download_from_archive || give_up "apt cannot get $missing from this host's sources${archive:+, nor \
from the archive '$archive'}. Let the host reach one of them, or set shakepick_apt_archive to the sources.list \
line of a mirror that it can reach. Or copy the .deb files of these packages to it, and run \
'sudo dpkg -i *.deb'. Then try again."
[ "$action" = install ] || exit 0

# No service is to start with its package's settings.
if [ ! -e $policy ]; then
    own_policy=$policy
    printf '#!/bin/sh\nexit 101\n' >$policy
    chmod 755 $policy
fi
get || give_up "apt could not install $missing: run 'sudo dpkg --configure -a', and try again."
echo installed
