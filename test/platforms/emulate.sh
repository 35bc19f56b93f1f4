#!/usr/bin/env bash
# Runs checks.js on the packed package with Node 20 for ARM Linux under qemu-user, and for Windows under Wine.
#
#   test/platforms/emulate.sh [arm|windows [pattern]]
#
# It needs x86-64 Debian with the packages qemu-user, wine and wine64, and micromamba for the Windows Node.
# The Nodes are kept in build/platforms, or in $PLATFORMS_DIR.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
cache=${PLATFORMS_DIR:-$root/build/platforms}
pattern=${2:-.}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$cache"

need() {
  command -v "$1" >/dev/null || { echo "$0: $1 is not installed" >&2 && exit 2; }
}

# A project with the optional dependencies of the given system and processor.
install() {
  project=$scratch/$1
  cp -r test/package/project "$project"
  echo '{ "private": true }' >"$project/package.json"
  npm install --prefix "$project" --silent --prefer-offline --ignore-scripts --os "$1" --cpu "$2" "$scratch"/*.tgz
}

# Debian 13's Node is version 20. With lists of its own, apt installs nothing and needs no root.
fetch_arm_node() {
  local apt=$scratch/apt
  mkdir -p "$apt"/{lists/partial,archives/partial,none}
  touch "$apt/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${DEBIAN_MIRROR:-http://deb.debian.org/debian} trixie main" >"$apt/sources.list"
  local options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State::Lists=$apt/lists" -o "Dir::State::status=$apt/status" -o "Dir::Cache=$apt"
    -o "Dir::Etc::SourceList=$apt/sources.list" -o "Dir::Etc::SourceParts=$apt/none")
  apt-get "${options[@]}" update
  apt-get "${options[@]}" install --download-only --no-install-recommends nodejs
  for package in "$apt"/archives/*.deb; do dpkg -x "$package" "$apt/root"; done
  ln -s usr/lib "$apt/root/lib"
  mv "$apt/root" "$cache/arm"
}

arm() {
  need qemu-aarch64
  [ -d "$cache/arm" ] || fetch_arm_node
  install linux arm64
  # An emulated program cannot start another, so this machine's Node starts each run.
  env -u NODE_EXTRA_CA_CERTS node test/platforms/checks.js --project "$project" --only "$pattern" -- \
    qemu-aarch64 -cpu neoverse-n1 -L "$cache/arm" "$cache/arm/usr/bin/node"
}

windows() {
  need wine
  export WINEPREFIX=$cache/wine WINEDEBUG=-all
  if [ ! -f "$cache/windows/node.exe" ]; then
    need micromamba
    micromamba create -y -q -p "$cache/windows" --platform win-64 --override-channels -c conda-forge nodejs=20
  fi
  [ -d "$WINEPREFIX" ] || wine winecfg -v win10
  install win32 x64
  # Under Wine, Node cannot use the descriptors of a Unix shell. So one Node there starts the runs, and reports to a file.
  touch "$scratch/report"
  env -u NODE_EXTRA_CA_CERTS wine "$cache/windows/node.exe" test/platforms/checks.js \
    --project "Z:$project" --only "$pattern" --report "Z:$scratch/report" </dev/null &
  tail --pid $! -n +1 -f "$scratch/report"
  wait $!
}

case ${1:-both} in
  arm | windows) systems=$1 ;;
  both) systems='arm windows' ;;
  *) echo "usage: $0 [arm|windows [pattern]]" >&2 && exit 2 ;;
esac
npm pack --silent --pack-destination "$scratch" >/dev/null
for system in $systems; do "$system"; done
