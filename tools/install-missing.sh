#!/bin/sh
# Installs R and the missing R packages through apt, or names them where there is no apt.
# The packages are DESCRIPTION's Imports and those of the fields given as arguments, such as
# Suggests or Config/Needs/lint. A package that is only in Suggests may stay missing.
set -e
sh tools/check-rust.sh > /dev/null

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_update() {
  [ -n "$updated" ] || as_root apt-get update -qq || echo "Going on with apt's old package lists."
  updated=yes
}

# Installs those of its arguments that apt offers.
apt_install() {
  [ $# -gt 0 ] && command -v apt-get > /dev/null || return 0
  ls /var/lib/apt/lists/*Packages* > /dev/null 2>&1 || apt_update
  offered=$(apt-cache show "$@" 2> /dev/null | sed -n 's/^Package: //p' | sort -u)
  [ -n "$offered" ] || return 0
  echo Installing $offered
  apt_update
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=120 $offered > /dev/null || echo "apt could not install them."
}

missing_packages() {
  Rscript -e 'listed <- stats::na.omit(c(read.dcf("DESCRIPTION", commandArgs(TRUE))))' \
    -e 'packages <- unique(trimws(sub("[(].*", "", unlist(strsplit(listed, ",")))))' \
    -e 'cat(Filter(function(name) !nzchar(system.file(package = name)), packages))' "$@"
}

updated=
command -v cc > /dev/null || apt_install gcc libc6-dev
command -v Rscript > /dev/null || apt_install r-base-core
if ! command -v Rscript > /dev/null || ! command -v cc > /dev/null; then
  echo "Install R (4.2 or newer) and a C compiler, and run this again." >&2
  exit 1
fi

case "$*" in
  *Needs/check*)
    command -v qpdf > /dev/null || apt_install qpdf
    command -v checkbashisms > /dev/null || apt_install devscripts
    ;;
esac

missing=$(missing_packages Imports "$@")
[ -n "$missing" ] || exit 0
apt_install $(printf 'r-cran-%s\n' $missing | tr '[:upper:]' '[:lower:]')

required=$(missing_packages Imports $(printf '%s\n' "$@" | grep -vx Suggests))
if [ -n "$required" ]; then
  echo "Install these R packages, and run this again:" >&2
  echo "  install.packages(c(\"$(echo "$required" | sed 's/ /", "/g')\"))" >&2
  exit 1
fi
optional=$(missing_packages Imports "$@")
[ -z "$optional" ] || echo "Not installed, so what needs them is skipped: $optional"
