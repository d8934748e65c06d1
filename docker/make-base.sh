#!/bin/bash
# Build a base image with no registry: Debian from this machine's apt mirror, with the wheels inside.
# Usage, as root on Debian: docker/make-base.sh TAG. Then give TAG to Compose as BASE_IMAGE.
set -euo pipefail
tag=$1
project=$(cd "$(dirname "$0")/.." && pwd)
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" "Identifier: Packages" | sed -n 1p)
eval "$(apt-config shell proxy Acquire::http::Proxy)"
http_proxy=${proxy:-${http_proxy:-}} \
  debootstrap --variant=minbase --include=python3-pip,iperf3 "$suite" "$root" "$mirror" > /dev/null
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/usr/share/{doc,man,locale}

version=$(chroot "$root" python3 -c 'import platform; print(platform.python_version())')
python3 -m pip download --quiet --dest "$root/wheels" --only-binary=:all: --python-version "$version" \
  hatchling "$project"

tar -C "$root" -c . | docker import \
  --change 'ENV PATH=/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8' \
  --change 'ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels PIP_BREAK_SYSTEM_PACKAGES=1' \
  - "$tag"
