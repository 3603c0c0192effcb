# Sourced by ./dev. Each function installs what is missing and says so, or else stops and names it.

missing() {
    echo "error: $*" >&2
    exit 1
}

need_rust() {
    local wanted found
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    command -v cargo >/dev/null || missing "Rust is missing. Install $wanted or newer with rustup."
    found=$(rustc --version | cut -d' ' -f2)
    [ "$(printf '%s\n' "$wanted" "$found" | sort -V | head -1)" = "$wanted" ] ||
        missing "Rust $found is too old. Run: rustup update  ($wanted or newer is needed)"
}

# Takes Debian package names.
need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This system has no apt. If a step fails, install its equivalents of: $*" >&2
        return
    fi
    local package absent=() as_root=()
    for package; do
        [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | head -1)" = installed ] ||
            absent+=("$package")
    done
    [ ${#absent[@]} -gt 0 ] || return 0
    local advice="these packages are missing. As root, run: apt-get install ${absent[*]}"
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || missing "$advice"
        as_root=(sudo)
    fi
    echo "Installing with apt: ${absent[*]}" >&2
    # One unreachable source fails the update, though the others may have all that is needed.
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${absent[@]}" >/dev/null || missing "$advice"
}

# What `sws` links against.
need_host_libraries() {
    [ "$(uname)" != Linux ] || need_packages gcc libc6-dev pkg-config libasound2-dev libdbus-1-dev
}

need_rust_linters() {
    cargo clippy --version >/dev/null 2>&1 && cargo fmt --version >/dev/null 2>&1 && return
    echo "Installing with rustup: clippy, rustfmt" >&2
    rustup component add clippy rustfmt || missing "clippy and rustfmt are missing."
}

need_cortex_m() {
    local target=thumbv7em-none-eabihf
    need_packages qemu-system-arm binutils-arm-none-eabi
    [ ! -d "$(rustc --print sysroot)/lib/rustlib/$target" ] && [ ! -x /usr/bin/cargo-clippy ] || return 0
    echo "Installing with rustup: $target" >&2
    timeout 120 rustup target add $target 2>/dev/null && return
    echo "rustup could not, so Debian's Rust will build \`core\` for it." >&2
    need_packages rustc-web cargo-web rust-web-src rust-web-clippy
}

# Takes a requirements file, and installs it into the project's own environment.
need_python() {
    local stamp
    stamp=$SWS_VENV/installed-$(basename "$1")
    ! cmp -s "$1" "$stamp" || return 0
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || missing "Python 3.11 or newer is missing."
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    echo "Installing with pip into $SWS_VENV: $(grep -o '^[A-Za-z][A-Za-z0-9_-]*' "$1" | xargs)" >&2
    [ -x "$SWS_VENV/bin/python" ] || python3 -m venv "$SWS_VENV"
    "$SWS_VENV/bin/python" -m pip install -q --no-compile -r "$1" || missing "pip could not install $1."
    cp "$1" "$stamp"
}

# A sound server, a message bus, a browser and tsc, for the host app's tests.
need_stand_ins() {
    need_packages dbus pulseaudio pulseaudio-utils libasound2-plugins fonts-dejavu-core
    # For a network namespace, in which LSL reaches nobody else.
    need_packages iproute2 util-linux
    command -v chromium >/dev/null || command -v google-chrome >/dev/null || need_packages chromium
    command -v npm >/dev/null || need_packages npm
}

# Installs beside the Python tools. A newer Rust may need a newer version, which then says so.
need_semver_checks() {
    local name=cargo-semver-checks version=0.51.0
    [ "$($name --version 2>/dev/null)" != "$name $version" ] || return 0
    mkdir -p "$SWS_VENV/bin"
    echo "Installing with cargo into $SWS_VENV, which takes a few minutes: $name" >&2
    # Optimising it would take far longer than all its runs here.
    cargo install -q --locked --force --debug --root "$SWS_VENV" "$name@$version" \
        --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=false ||
        missing "cargo could not install $name."
}
