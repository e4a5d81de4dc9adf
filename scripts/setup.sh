# Sourced by the other scripts: installs what is missing, and says so.

RUNTIME_PACKAGES=(build-essential libvulkan1 mesa-vulkan-drivers libxkbcommon-x11-0 libxcursor1 libxi6 libxrandr2
    libx11-xcb1 libwayland-client0)

is_installed() {
    [[ "$(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null)" =~ (^|$'\n')installed ]]
}

install_packages() {
    if ! command -v apt-get >/dev/null; then
        [[ "$(uname)" != Linux ]] || echo "This is not Debian or Ubuntu, so nothing is installed. There, Lodestar needs: $*"
        return 0
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing with apt-get: ${missing[*]}"
    [[ "$(id -u)" == 0 ]] || as_root=(sudo)
    # One unreachable source should not stop an install that the others can serve.
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

if ! command -v cargo >/dev/null; then
    echo "error: cargo was not found. Install Rust 1.95 or later with rustup, then run this again." >&2
    exit 1
fi
PROJECT="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"

# Sets TARGET to Cargo's build folder, and PYTHON_TOOLS to the programs of a virtual environment there that has these packages.
install_python_tools() {
    install_packages python3-venv
    TARGET="$(cargo metadata --manifest-path "$PROJECT/Cargo.toml" --no-deps --format-version 1 |
        python3 -c 'import json, sys; print(json.load(sys.stdin)["target_directory"])')"
    PYTHON_TOOLS="$TARGET/python/bin"
    "$PYTHON_TOOLS/pip" --version >/dev/null 2>&1 || python3 -m venv --clear "$TARGET/python"
    "$PYTHON_TOOLS/pip" install --quiet --disable-pip-version-check "$@"
}
