#!/bin/sh
# Compiles the engine to rust/libmaxmix.a. Makevars runs it in src/.
set -e
PATH="$PATH:$HOME/.cargo/bin"
scratch="$(pwd)/rust/scratch"
trap 'rm -rf "$scratch"' EXIT

# Compiled crates are kept only where a developer will want them again.
if [ -e ../.git ]; then target=rust/target; else target="$scratch/target"; fi
target=${CARGO_TARGET_DIR:-$target}
set -- --release --locked --lib --manifest-path rust/Cargo.toml --target-dir "$target"

case "$_R_CHECK_PACKAGE_NAME_$_R_CHECK_LIMIT_CORES_:$R_PACKAGE_DIR" in
  ?*:* | *.Rcheck/*) set -- "$@" --jobs 2 ;;
esac

# A release tarball holds its crates, and then neither the network nor ~/.cargo is touched.
if [ -f rust/vendor.tar.xz ]; then
  mkdir -p "$scratch"
  xz -dc rust/vendor.tar.xz | (cd "$scratch" && tar -xf -)
  export CARGO_HOME="$scratch/home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="bundled"' \
    --config 'source.bundled.directory="rust/scratch/vendor"'
fi

echo cargo build "$@"
cargo build "$@"
cp "$target/$CARGO_BUILD_TARGET/release/libmaxmix.a" rust/libmaxmix.a
