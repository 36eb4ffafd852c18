#!/bin/sh
# certificate.sh FOLDER GROUP NAME...: prints `issued` if it made a new certificate for these names.
set -eu
folder=$1 group=$2
shift 2
year_s=31536000
install -d -m 755 "$folder"
cd "$folder"
umask 077

names=
for name; do
    if echo "$name" | grep -Eq '^[0-9.]+$|:'; then kind=IP; else kind=DNS; fi
    names=$names${names:+,}$kind:$name
done

new_key() {
    openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1"
}

sign() {
    subject=$1 key=$2 extensions=$3
    shift 3
    printf '%b\n' "subjectKeyIdentifier=hash\n$extensions" >extensions
    openssl req -new -key "$key" -subj "/CN=$subject" | openssl x509 -req -extfile extensions "$@"
    rm extensions
}

if [ ! -s ca.crt ] || [ ! -s ca.key ]; then
    new_key ca.key
    sign "shakepick CA" ca.key 'basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign' \
        -signkey ca.key -days 10950 -out ca.crt
    chmod 644 ca.crt
    rm -f server.names
fi

if [ "$(cat server.names 2>/dev/null)" != "$names" ] || [ ! -s server.key ] ||
    ! openssl x509 -in server.crt -noout -checkend $((5 * year_s)) >/dev/null; then
    rm -f server.names
    new_key server.key
    sign "shakepick broker" server.key \
        "authorityKeyIdentifier=keyid\nextendedKeyUsage=serverAuth\nsubjectAltName=$names" \
        -CA ca.crt -CAkey ca.key -set_serial "0x$(openssl rand -hex 16)" -days 3650 -out server.crt
    chgrp "$group" server.key server.crt
    chmod 640 server.key server.crt
    echo "$names" >server.names
    echo issued
fi
