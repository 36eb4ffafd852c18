#!/bin/sh
# Switches a service between the releases in the folder beside this script.
#
#   release-tool is-live RELEASE                 is it installed, unedited, enabled and running?
#   release-tool switch RELEASE [SETTLE_S]       check it, try it, and keep it or go back
#   release-tool prune                           delete all but the current and the previous release
#
# `switch` exits with 3 if the release failed where an earlier one is installed.
# A release is a folder with the unit file, a link `venv`, and a script `check` that takes `before` or `after`.
set -eu
umask 022
home=$(dirname "$(readlink -f "$0")")
unit=shakepick-${home##*/}.service
installed_unit=/etc/systemd/system/$unit
# This folder outranks /etc and is lost at a reboot, so a power cut during a trial brings back the old release.
trial_unit=/run/systemd/system.control/$unit

is_live() {
    [ "$(readlink "$home/current")" = "$release" ] && cmp -s "$release/$unit" "$installed_unit" &&
        sha256sum --check --status "$release/.checksums" &&
        [ ! -e "$trial_unit" ] && systemctl is-enabled --quiet "$unit" && systemctl is-active --quiet "$unit"
}

invocation() {
    systemctl show --property InvocationID --value "$unit"
}

try() {
    install -D -m 644 "$release/$unit" "$trial_unit" && systemctl daemon-reload && systemctl restart "$unit" &&
        first_invocation=$(invocation) && "$release/check" after && sleep "$settle_s" &&
        systemctl is-active --quiet "$unit" && [ "$(invocation)" = "$first_invocation" ]
}

go_back() {
    systemctl stop "$unit" || true
    rm -f "$trial_unit"
    systemctl daemon-reload
    systemctl reset-failed "$unit" 2>/dev/null || true
    if [ ! -e "$installed_unit" ]; then
        echo "${release##*/} did not come up, and there is no earlier release: the service is stopped."
    elif systemctl start "$unit"; then
        echo "${release##*/} did not come up: went back to $(basename "$(readlink "$home/current")")."
    else
        echo "${release##*/} did not come up, and nor does the earlier release: see journalctl -u $unit."
    fi
}

link() {
    ln -sfn "$1" "$2.new"
    mv -T "$2.new" "$2"
}

keep() {
    find "$release" -type f ! -name '.*' -exec sha256sum {} + >"$release/.checksums"
    install -m 644 "$release/$unit" "$installed_unit.new"
    sync
    mv "$installed_unit.new" "$installed_unit"
    current=$(readlink "$home/current") || current=$release
    [ "$current" = "$release" ] || link "$current" "$home/previous"
    link "$release" "$home/current"
    rm "$trial_unit"
    systemctl enable --quiet --no-reload "$unit"
    systemctl daemon-reload
    sync
}

switch() {
    if ! "$release/check" before; then
        echo "${release##*/} failed its checks, so the service was left as it was."
        exit 1
    fi
    started_s=$(date +%s)
    trap 'go_back; exit 1' INT TERM
    if ! try; then
        journalctl --unit "$unit" --since "@$started_s" --lines 20 --output cat --no-pager || true
        go_back
        [ -e "$installed_unit" ] || exit 1
        exit 3
    fi
    trap '' INT TERM
    keep
    prune
}

prune() {
    kept=$(for name in current previous; do readlink "$home/$name" && readlink "$home/$name/venv" || true; done)
    for folder in "$home"/releases/* "$home"/environments/*; do
        # The installed unit has the last word, should a power cut have come between it and the links.
        echo "$kept" | grep -qxF "$folder" || grep -qsF "$folder/" "$installed_unit" || rm -rf "$folder"
    done
}

lock() {
    exec 9>"/run/$unit.lock"
    flock --nonblock 9 || { echo "Another switch of $unit is under way: wait for it to end."; exit 1; }
}

release=$home/releases/${2:-}
settle_s=${3:-20}
case ${1:-} in
    is-live) is_live ;;
    switch) trap '' HUP; lock; switch ;;
    prune) lock; prune ;;
    *) sed -n '2,6s/^# \{0,1\}//p' "$0" >&2; exit 2 ;;
esac
