#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
# Stands for the compiler of its name, which compilers.py runs on the host.
set -eu

read -r home </etc/relay-home
request=$(mktemp -d "$home/.relay/XXXXXXXX")
case " $* " in
*" - "*) cat ;;
esac >"$request/stdin"
printf '%s\0' "$PWD" "${0##*/}" "$@" >"$request/command"
env -0 >"$request/env"
: >"$request/ready"
until [ -e "$request/status" ]; do
	sleep 0.1
done
cat "$request/stdout"
cat "$request/stderr" >&2
read -r status <"$request/status"
exit "$status"
