# Sourced by the other scripts. Each function makes a program available on PATH: one that is
# installed is used as it is, and a missing one is installed or ends the script with a reason.

TOOLS="$PWD/target/tools"
export PATH="$TOOLS/python/bin:$PATH:/usr/sbin:$HOME/.cargo/bin:$TOOLS/bin"

has() { command -v "$1" >/dev/null; }

fail() {
    echo "error: $*" >&2
    exit 1
}

from_apt() {
    has apt-get || return 1
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    if [ "$(id -u)" != 0 ]; then
        has sudo || return 1
        as_root=(sudo "${as_root[@]}")
    fi
    echo "Installing $* with apt" >&2
    "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

from_conda_forge() {
    local conda prefix="$TOOLS/conda-$1"
    conda=$(type -P micromamba mamba conda | head -n 1) || true
    [ -n "$conda" ] || return 1
    if [ ! -d "$prefix/conda-meta" ]; then
        echo "Installing $1 from conda-forge" >&2
        "$conda" create -y -q -p "$prefix" --override-channels -c conda-forge "$1" >/dev/null || return 1
    fi
    export PATH="$PATH:$prefix/bin:$prefix/sbin"
}

from_go() {
    has go && GOBIN="$TOOLS/bin" go install "$1"
}

need_rust() {
    has cargo || fail "Rust 1.95 or later is missing; get it from https://rustup.rs"
    has cc || from_apt build-essential || fail "a C compiler is missing"
}

need_cxx() {
    has c++ || from_apt g++ || fail "a C++ compiler is missing"
}

need_postgres() {
    has pgrep || from_apt procps || fail "pgrep is missing"
    [ -n "${DEZENT_POSTGRES_BIN:-}" ] || has initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null ||
        from_apt postgresql || from_conda_forge postgresql || fail "Postgres is missing; install it"
}

need_pgbouncer() {
    has pgbouncer || from_apt pgbouncer || fail "PgBouncer is missing; install it"
}

need_openssl() {
    has openssl || from_apt openssl || from_conda_forge openssl || fail "OpenSSL is missing; install it"
}

need_mosquitto() {
    has mosquitto && has mosquitto_pub && has mosquitto_sub && has mosquitto_passwd ||
        from_apt mosquitto mosquitto-clients ||
        from_conda_forge mosquitto || fail "Mosquitto and its clients are missing; install them"
}

need_grpcurl() {
    has grpcurl || from_conda_forge grpcurl || from_apt grpcurl ||
        from_go github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3 ||
        fail "grpcurl is missing; install it, or micromamba or Go so that this script can"
}

need_buf() {
    has buf || from_conda_forge buf || from_go github.com/bufbuild/buf/cmd/buf@latest ||
        fail "buf is missing; install it, or micromamba or Go so that this script can"
}

need_chromium() {
    has chromium || has chromium-browser || has google-chrome || from_apt chromium ||
        fail "Chromium is missing; install it"
}

need_proxy() {
    need_each from_apt nginx:nginx-light ip:iproute2
}

need_prometheus() {
    has prometheus && has promtool || { from_apt prometheus && { has promtool || from_apt promtool; }; } ||
        from_conda_forge prometheus || fail "Prometheus and promtool are missing; install them"
}

need_faketime() {
    has faketime || from_apt faketime || fail "faketime is missing; install it"
}

# Its rules and its formatting change between versions, so an installed one is not used.
need_biome() {
    local version=2.4.10
    local prefix="$TOOLS/biome-$version"
    if has npm; then
        [ -x "$prefix/node_modules/.bin/biome" ] ||
            npm install --silent --no-save --prefix "$prefix" "@biomejs/biome@$version"
        export PATH="$prefix/node_modules/.bin:$PATH"
    else
        from_conda_forge "biome=$version" || { from_apt npm && need_biome; } ||
            fail "Biome is missing; install npm or micromamba so that this script can get it"
    fi
}

need_typescript() {
    local version=7.1.2
    local prefix="$TOOLS/typescript-$version"
    has npm || from_conda_forge nodejs || from_apt npm || fail "npm is missing; install it"
    [ -x "$prefix/node_modules/.bin/tsc" ] ||
        npm install --silent --no-save --prefix "$prefix" "typescript@$version"
    export PATH="$prefix/node_modules/.bin:$PATH"
}

# The packages go into an environment of the project's own, under target/.
need_python() {
    local environment="$TOOLS/python"
    cmp -s scripts/requirements.txt "$environment/requirements.txt" && return
    python3 -m venv "$environment" 2>/dev/null ||
        { from_apt python3-venv && python3 -m venv --clear "$environment"; } ||
        fail "Python 3 with venv is missing; install it"
    "$environment/bin/pip" install -q --disable-pip-version-check -r scripts/requirements.txt
    cp scripts/requirements.txt "$environment/"
    hash -r
}

# It brings half of scientific Python, so it gets an environment of its own.
need_assume() {
    need_python
    [ -x "$TOOLS/assume/bin/assume" ] && return
    python3 -m venv "$TOOLS/assume"
    "$TOOLS/assume/bin/pip" install -q --disable-pip-version-check assume-framework==0.6.0
}

need_shellcheck() {
    has shellcheck || from_conda_forge shellcheck || from_apt shellcheck ||
        fail "shellcheck is missing; install it"
}

need_cargo_deny() {
    has cargo-deny || from_conda_forge cargo-deny || cargo install --locked --root "$TOOLS" cargo-deny ||
        fail "cargo-deny is missing; install it"
}

need_dpkg() {
    has dpkg-deb && has dpkg-shlibdeps && has strip || from_apt dpkg-dev ||
        fail "a .deb is built on Debian or Ubuntu, with dpkg-dev"
}

# Takes PROGRAM:PACKAGE pairs after the function that installs them.
need_each() {
    local from=$1 pair
    for pair in "${@:2}"; do
        has "${pair%:*}" || "$from" "${pair#*:}" || fail "${pair%:*} is missing; install it"
    done
}

need_lint_tools() {
    need_buf
    need_python
    need_biome
    need_typescript
    need_shellcheck
    need_cargo_deny
}

need_test_tools() {
    need_postgres
    need_pgbouncer
    need_openssl
    need_mosquitto
    need_grpcurl
    need_python
    need_chromium
    need_proxy
    need_prometheus
    need_faketime
}

need_deployment_tools() {
    need_python
    need_postgres
    need_mosquitto
    need_prometheus
    need_dpkg
    need_each from_apt bwrap:bubblewrap curl:curl fish:fish ip:iproute2 lintian:lintian \
        openssl:openssl systemd-analyze:systemd zsh:zsh
    need_each from_conda_forge docker-compose:docker-compose etcd:etcd \
        kube-apiserver:kubernetes-server kubectl:kubernetes-client
}

# A small Debian with systemd, to install the package in.
need_debian_machine() {
    need_each from_apt debootstrap:debootstrap systemd-nspawn:systemd-container
    [ ! -d "$TOOLS/debian" ] || return 0
    rm -rf "$TOOLS/debian.draft"
    debootstrap --variant=minbase --include=dbus,man-db,sudo,systemd bookworm "$TOOLS/debian.draft" >/dev/null
    mv "$TOOLS/debian.draft" "$TOOLS/debian"
}
