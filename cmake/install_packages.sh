#!/bin/sh
# Installs the missing packages of the given groups of packages.txt, or names them where it cannot.
set -eu

wanted=$(awk -v groups=" $* " -v machine="$(uname -m)" \
  '!/^#/ && NF && index(groups, " " $1 " ") && ($3 == "" || $3 == machine) { print $2 }' \
  "$(dirname "$0")/packages.txt" | sort -u | tr '\n' ' ')

if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
  echo "This is not Debian or Ubuntu. Make sure that you have the equivalents of: $wanted" >&2
  exit 0
fi

missing=""
for package in $wanted; do
  dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
    missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing missing packages:$missing" >&2
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
# An unrelated source that is out of date must not stop the installation.
$as_root apt-get update -qq || true
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >&2 || {
  echo "That failed. As root, run: apt-get install$missing" >&2
  exit 1
}
