#!/bin/sh
# probe.sh PYTHON: prints what the preflights need to know as one line of JSON, and changes nothing.
export LC_ALL=C

free_mb() {
    df -Pm "$1" | awk 'NR == 2 { print $4 }'
}

# A 32-bit system may run a 64-bit kernel, so only dpkg knows which wheels fit.
printf '{"architecture": "%s", ' "$(dpkg --print-architecture 2>/dev/null)"
printf '"machine": "%s", ' "$(uname -m)"
printf '"python": "%s", ' "$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null)"
printf '"glibc": "%s", ' "$(getconf GNU_LIBC_VERSION 2>/dev/null | cut -d' ' -f2)"
printf '"systemd": %d, ' "$([ -d /run/systemd/system ] && systemctl --version | awk 'NR == 1 { print $2 }' || echo 0)"
printf '"free_mb": %d, ' "$(free_mb /opt/shakepick 2>/dev/null | grep . || free_mb /opt 2>/dev/null | grep . || free_mb /)"
printf '"packages": [%s]}\n' "$(
    dpkg-query --show --showformat '${db:Status-Status} "${Package}"\n' \
        'libatlas3-base' 'libgfortran5' 'python3-numpy' 'mosquitto' 'openssl' 'g++' 'python3-dev' 2>/dev/null |
        sed -n 's/^installed //p' | paste -sd,
)"
