#!/bin/sh
# Stops with advice unless cargo and a rustc as new as DESCRIPTION asks for are at hand.
PATH="$PATH:$HOME/.cargo/bin"
needed=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)

refuse() {
  cat >&2 <<END

maxmix needs Rust $needed or newer to compile its engine, but $1.

  With rustup:     rustup update stable   (or, if it has no toolchain: rustup default stable)
  Without rustup:  install it from https://rustup.rs, since a Linux distribution's
                   own Rust is often too old

Then check that "cargo --version" works in a new terminal, and install maxmix again.

END
  exit 1
}

cargo=$(cargo --version 2>/dev/null) || refuse "cargo was not found or does not run"
rustc=$(rustc --version 2>/dev/null) || refuse "rustc was not found or does not run"
echo "$needed $rustc" | awk '{
  split($1, needed, "."); split($3, found, ".")
  exit !(found[1] * 1000 + found[2] >= needed[1] * 1000 + needed[2])
}' || refuse "$(command -v rustc) is $rustc"
echo "using $cargo"
echo "using $rustc"
