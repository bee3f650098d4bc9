# Sourced by the other scripts. It installs what is missing and sets up a throw-away QGIS profile
# in which this checkout is the plugin `altigrid`.
# shellcheck shell=bash
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${ALTIGRID_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/altigrid}
# PyQGIS belongs to the system's interpreter, which may not be the first on PATH.
PYTHON=/usr/bin/python3
QGIS_PACKAGES=(qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-shapely
    python3-charset-normalizer python3-matplotlib libopenblas0-pthread fonts-dejavu-core)
DEVELOPER_PACKAGES=(python3-venv git xvfb xauth iproute2 gmt time)

need_packages() {
    local missing=() package root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This script installs with apt-get. Elsewhere, install: ${missing[*]}" >&2
        exit 1
    fi
    ((EUID == 0)) || root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${root[@]}" apt-get update -qq >&2
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_qgis() {
    need_packages "${QGIS_PACKAGES[@]}"
}

# make_venv NAME REQUIREMENTS [venv options]: prints the environment's folder.
make_venv() {
    local stamp folder
    stamp=$({ cat "$2"; /usr/bin/python3 -VV; } | cksum | cut -d' ' -f1)
    folder=$CACHE/$1-$stamp
    if [[ ! -e $folder/ready ]]; then
        /usr/bin/python3 -m venv --clear "${@:3}" "$folder" >&2 &&
            "$folder/bin/pip" install --quiet -r "$2" >&2 &&
            touch "$folder/ready" || return 1
    fi
    echo "$folder"
}

need_developer_tools() {
    need_qgis
    need_packages "${DEVELOPER_PACKAGES[@]}"
    PYTHON=$(make_venv tools "$ROOT/scripts/requirements.txt" --system-site-packages)/bin/python
}

use_scratch_profile() {
    SCRATCH=$(mktemp -d)
    trap 'rm -rf "$SCRATCH"' EXIT
    mkdir -m 700 "$SCRATCH/plugins" "$SCRATCH/runtime"
    ln -s "$ROOT" "$SCRATCH/plugins/altigrid"
    export QT_QPA_PLATFORM=offscreen XDG_RUNTIME_DIR=$SCRATCH/runtime
    export QGIS_CUSTOM_CONFIG_PATH=$SCRATCH/profile QGIS_PLUGINPATH=$SCRATCH/plugins
    export PYTHONPATH=$SCRATCH/plugins
}
