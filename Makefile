# Everything is built under build/, and each target first installs what it lacks.
#
#   make demo        fit and compare three models
#   make test        the Rust and R tests (ONLY=regex picks R test files)
#   make lint        rustfmt, clippy, lintr, R CMD check's analysis; generated files are current
#   make docs        regenerate R/base-wrappers.R, NAMESPACE and man/
#   make vignettes   knit vignettes/*.Rmd.orig ahead of time (ONLY=name)
#   make bench       run bench/*.R (ONLY=name), and rewrite bench/README.md
#   make dist        a tarball that installs with no network
#   make check       R CMD check --as-cran on that tarball
#   make coverage    the share of R lines that the tests reach
#   make site        the pkgdown site, in build/site

SHELL := bash
BUILD := $(CURDIR)/build
LIBRARY := $(BUILD)/lib
TARBALL := maxmix_$(shell sed -n 's/^Version: //p' DESCRIPTION).tar.gz
ENGINE := maxmix/libs/maxmix.so
WORKSPACE := --manifest-path src/rust/Cargo.toml --workspace --release --locked
BENCHMARKS := $(if $(ONLY),bench/$(ONLY).R,$(filter-out bench/harness.R bench/page.R,$(sort $(wildcard bench/*.R))))
VIGNETTES := $(if $(ONLY),vignettes/$(ONLY).Rmd.orig,$(wildcard vignettes/*.Rmd.orig))

export CARGO_TARGET_DIR ?= $(BUILD)/target
export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export NOT_CRAN := true
# A fresh container has no locale, and the help pages and vignettes are in UTF-8.
ifneq ($(shell locale charmap 2> /dev/null),UTF-8)
export LC_ALL := C.UTF-8
endif

# The fields of DESCRIPTION that each goal needs. apt runs once, however many goals are given.
GOALS := $(subst -, ,$(MAKECMDGOALS))
NEEDS := $(foreach goal,$(GOALS),Config/Needs/$(goal)) \
  $(if $(filter test lint vignettes check coverage site dist,$(GOALS)),Suggests)

# A copy of the sources alone in build/$(1)/maxmix: R CMD build would first copy build/ too.
stage = rm -rf "$(BUILD)/$(1)" && mkdir -p "$(BUILD)/$(1)/maxmix" && \
  tar -cf - --exclude=./build --exclude=./.git --exclude=./src/rust/target --exclude='*.o' \
    --exclude='*.so' --exclude=./src/Makevars --exclude=./src/symbols.rds . \
    | tar -xf - -C "$(BUILD)/$(1)/maxmix"

.PHONY: help needs install demo test test-rust test-r lint lint-rust lint-r lint-package \
  lint-generated docs vignettes bench dist check coverage site clean

help:
	@sed -n '/^$$/q; s/^# \{0,1\}//p' Makefile

needs:
	@sh tools/install-missing.sh $(NEEDS)

# R CMD check's analysis of compiled code reads the symbol tables.
install: needs
	@mkdir -p "$(LIBRARY)"
	MAKEFLAGS= _R_SHLIB_BUILD_OBJECTS_SYMBOL_TABLES_=true \
	  R CMD INSTALL --no-lock --library="$(LIBRARY)" .

demo: install
	Rscript tools/demo.R

test: test-rust test-r

# The package is built first, so that the R tests need not wait for cargo's lock.
test-rust: install
	set -o pipefail; cargo test $(WORKSPACE) --no-fail-fast 2>&1 | tee "$(BUILD)/test-rust.log"

test-r: install
	set -o pipefail; Rscript tools/test.R $(if $(ONLY),'$(ONLY)') 2>&1 | tee "$(BUILD)/test-r.log"

lint: lint-rust lint-r lint-package lint-generated

lint-rust: install
	cargo fmt --manifest-path src/rust/Cargo.toml --all --check
	cargo clippy $(WORKSPACE) --all-targets -- -D warnings
	cargo check $(WORKSPACE)

lint-r: install
	Rscript tools/lint.R

# EXAMPLES=yes runs the help pages' examples as well.
lint-package: install
	@$(call stage,lint)
	cd "$(BUILD)/lint" && R CMD build --no-build-vignettes --no-manual --no-resave-data maxmix
	Rscript tools/check.R "$(BUILD)/lint/$(TARBALL)" --install=skip --library="$(LIBRARY)" \
	  --no-tests --ignore-vignettes $(if $(EXAMPLES),,--no-examples)

lint-generated: install
	@$(call stage,generated)
	cd "$(BUILD)/generated/maxmix" && Rscript tools/document.R "$(LIBRARY)/$(ENGINE)"
	@for path in R/base-wrappers.R NAMESPACE man; do \
	  diff -ru $$path "$(BUILD)/generated/maxmix/$$path" || { echo "Run make docs."; exit 1; }; \
	done

# The engine alone is built, since a stale NAMESPACE would stop the package from loading.
docs: needs
	@mkdir -p "$(BUILD)/engine"
	MAKEFLAGS= R CMD INSTALL --no-lock --libs-only --no-test-load --library="$(BUILD)/engine" .
	Rscript tools/document.R "$(BUILD)/engine/$(ENGINE)"

vignettes: install
	@for source in $(VIGNETTES); do Rscript tools/knit.R $$source || exit 1; done

bench: install
	@failed=; for script in $(BENCHMARKS); do \
	  echo "== $$script"; \
	  OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 Rscript $$script || failed="$$failed $$script"; \
	done; Rscript bench/page.R && [ -z "$$failed" ] || { echo "Failed:$$failed"; exit 1; }

dist: needs
	@$(call stage,dist)
	cd "$(BUILD)/dist" && MAKEFLAGS= R CMD build maxmix
	Rscript tools/vendor.R "$(BUILD)/dist/$(TARBALL)" "$(BUILD)/$(TARBALL)"

check: dist
	env -u CARGO_TARGET_DIR -u NOT_CRAN MAKEFLAGS= Rscript tools/check.R "$(BUILD)/$(TARBALL)" --as-cran

coverage: needs
	@$(call stage,coverage)
	cd "$(BUILD)/coverage/maxmix" && MAKEFLAGS= Rscript tools/coverage.R

site: install
	Rscript tools/site.R

clean:
	rm -rf build src/*.o src/*.so src/Makevars src/symbols.rds src/rust/target
