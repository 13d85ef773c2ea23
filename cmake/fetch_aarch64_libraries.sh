#!/bin/sh
# Unpacks Debian's arm64 builds of the linked libraries into the folder $1, for a cross build.
# Nothing is installed, and the system's own package lists are left alone.
set -eu
[ ! -e "$1/usr/lib/aarch64-linux-gnu/libsleef.so" ] || exit 0
mkdir -p "$1/apt/lists/partial" "$1/apt/archives/partial"
cd "$1/apt"
touch status
set -- -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Sandbox::User="$(id -un)" \
  -o Dir::State::lists="$PWD/lists" -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD"
apt-get "$@" update
runtime=$(apt-cache "$@" -q=0 depends libsleef-dev libfmt-dev | awk '/Depends: lib(sleef|fmt)/ { print $2 }')
# shellcheck disable=SC2086
apt-get "$@" download libsleef-dev libfmt-dev $runtime
for package in ./*.deb; do dpkg-deb --extract "$package" ..; done
