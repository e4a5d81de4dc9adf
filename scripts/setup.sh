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
