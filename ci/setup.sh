# shellcheck shell=bash
# Sourced by the scripts beside it. Moves to the repository's root and defines the `need_*`
# functions, each of which installs what is missing and says so. Debian's packages are used where
# there is root; everything else goes under target/tools.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

tools=$PWD/target/tools
export PATH=$PATH:$HOME/.cargo/bin:$tools/bin

# The releases of PyPI's ziglang that hold each clang.
declare -A ziglang_with_clang=([19]=0.14.1 [22]=0.17.1)

say() { printf '\n== %s\n' "$*" >&2; }

fail() {
  echo "error: $*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null; }

as_root() {
  if ((EUID == 0)); then "$@"; else sudo -n "$@"; fi
}

# Fails where there is no root, no apt or no such package.
apt_install() {
  have apt-get && as_root true 2>/dev/null || return 1
  say "Installing Debian's $*"
  if [[ -z ${package_lists_are_fresh-} ]]; then
    as_root apt-get update -qq >&2 || true
    package_lists_are_fresh=yes
  fi
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "$@" >&2
}

# pip_install FOLDER REQUIREMENT [OPTION...]
pip_install() {
  python3 -m pip --version >/dev/null 2>&1 || apt_install python3-pip ||
    fail "$2 is missing, and there is no pip to install it with"
  say "Installing PyPI's $2 in $1"
  python3 -m pip install --quiet --disable-pip-version-check --upgrade --target "$1" "${@:2}" >&2
}

# need_debian COMMAND PACKAGE...
need_debian() {
  have "$1" || apt_install "${@:2}" || fail "$1 is missing; install Debian's ${*:2}"
}

# need_pypi COMMAND REQUIREMENT
need_pypi() {
  have "$1" && return
  # Each gets its own folder because pip replaces, and does not merge, a target's bin.
  pip_install "$tools/$1" "$2"
  launcher "$1" env "PYTHONPATH=$tools/$1" "$tools/$1/bin/$1"
}

# launcher NAME WORD... puts a command on the PATH.
launcher() {
  mkdir -p "$tools/bin"
  printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$tools/bin/$1"
  chmod +x "$tools/bin/$1"
}

# need_python_package NAME VERSION lets python3 import it.
need_python_package() {
  [[ -d $tools/$1/$1-$2.dist-info ]] || pip_install "$tools/$1" "$1==$2"
  export PYTHONPATH=$tools/$1${PYTHONPATH:+:$PYTHONPATH}
}

need_duckdb() { need_python_package duckdb 1.5.5; }

need_rust() {
  have cargo || apt_install rustc-web cargo-web ||
    fail "cargo is missing; install Rust with rustup"
  need_debian cc gcc libc6-dev
}

# need_cargo SUBCOMMAND RUSTUP_COMPONENT DEBIAN_PACKAGE
need_cargo() {
  cargo "$1" --version >/dev/null 2>&1 && return
  if have rustup; then
    say "Installing rustup's $2"
    rustup component add "$2"
  else
    apt_install "$3" || fail "cargo $1 is missing; install it with rustup"
  fi
}

# need_clang VERSION makes `clang-VERSION` a command.
need_clang() {
  have "clang-$1" || apt_install "clang-$1" && return
  pip_install "$tools/clang-$1" "ziglang==${ziglang_with_clang[$1]}"
  launcher "clang-$1" "$tools/clang-$1/ziglang/zig" clang
}

# Lets clang-19 build C programs for WASI.
need_wasi_sdk() {
  need_clang 19
  echo 'int main(void) {}' | clang-19 --target=wasm32-wasi -x c -o /dev/null - 2>/dev/null && return
  local packages=(lld-19 wasi-libc libclang-rt-19-dev-wasm32)
  apt_install "${packages[@]}" || fail "clang-19 cannot build for WASI; install Debian's ${packages[*]}"
}

# Puts Yosys and clang, built for WASI, in METAVAR_WASM_PROGRAMS.
need_wasm_programs() {
  export METAVAR_WASM_PROGRAMS=${METAVAR_WASM_PROGRAMS:-$tools/wasm-programs}
  local folder=$METAVAR_WASM_PROGRAMS archive
  [[ -d $folder/usr ]] && return
  need_debian npm npm
  pip_install "$folder" yowasp-yosys==0.55.0.0.post944 --no-deps
  say "Unpacking npm's @yowasp/clang in $folder"
  archive=$folder/$(cd "$folder" && npm pack --silent @yowasp/clang@22.0.0-git20542-10)
  tar -xf "$archive" -C "$folder"
  mkdir -p "$folder/unpacking"
  tar -xf "$folder/package/gen/llvm-resources.tar" -C "$folder/unpacking"
  mv "$folder/unpacking" "$folder/usr"
}

# need_any_clang METAVAR installs a compiler only if that binary finds none.
need_any_clang() {
  [[ -n ${METAVAR_CLANG-} ]] || "$1" doctor >/dev/null 2>&1 || need_clang 22
}

# build_metavar PROFILE builds the command and sets METAVAR to its path.
build_metavar() {
  say "Building metavar"
  cargo build --locked --profile "$1" -p metavar-cli --bin metavar
  METAVAR=$(cd "${CARGO_TARGET_DIR:-target}/${1/#dev/debug}" && pwd)/metavar
  export METAVAR
}
