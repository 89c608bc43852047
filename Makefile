SCRIPTS := .ci/run $(shell grep -rlE '^(.!.*bash|. shellcheck shell=)' tools tests fuzz --exclude-dir=target --exclude-dir=corpus)

.PHONY: help demo test test-flux test-oldest-kubernetes test-rolling-upgrade record-format lint crds bench bench-files memory chaos simulate pebble-diff fuzz

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-23s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: ## Watch a token arrive and renew on a private cluster. KEEP=1 leaves it running
	@tools/demo $(if $(filter-out 0,$(KEEP)),--keep)

test: ## Run every test, or those whose name contains ONLY
	@tools/test $(ONLY)

test-flux: ## Run Flux's controllers on examples/flux
	@tools/with-rig tests/flux/run

test-oldest-kubernetes: ## Run the integration tests, or ONLY some, on the oldest Kubernetes that the chart accepts
	@tools/test --oldest-kubernetes $(ONLY)

test-rolling-upgrade: ## Pass leadership between the released binary OLD and this build
	$(if $(OLD),,$(error Usage: make test-rolling-upgrade OLD=path))
	@DAUTH_OLD_BINARY=$(abspath $(OLD)) tools/test upgrade::rolling::

record-format: ## Record what the released BINARY stores, as tests/formats/upgrade-NAME.json
	$(if $(and $(BINARY),$(NAME)),,$(error Usage: make record-format BINARY=path NAME=version))
	cargo test --locked --test integration --no-run
	DAUTH_RECORD_BINARY=$(abspath $(BINARY)) DAUTH_RECORD_NAME=$(NAME) \
	  tools/with-rig cargo test --locked --test integration -- --ignored upgrade::record::

lint: ## Check formatting, and run the linter of each language
	@tools/install cargo cc shellcheck >/dev/null
	cargo fmt --check
	cargo clippy --locked --all-targets --features fuzz -- -D warnings
	cargo fmt --check --manifest-path tools/pebble/Cargo.toml
	cargo clippy --locked --manifest-path tools/pebble/Cargo.toml --target-dir $${CARGO_TARGET_DIR:-target}/tools -- -D warnings
	shellcheck --external-sources $(SCRIPTS)
	biome=$$(tools/install biome) && cd tools/oidc-provider && "$$biome" ci --error-on-warnings
	$(MAKE) lint-packaging

crds: ## Generate crds/ from the Rust types
	for name in destinationauths destinationauthproviders; do \
	  crd=$$(cargo run -q -- crd $$name) && printf '%s\n' "$$crd" > crds/$$name.yaml || exit; \
	done

bench: ## Measure speed, memory and API calls beside a peer, in about 90 minutes. PARTS picks some
	@tools/bench $(PARTS)

bench-files: ## Measure how import and try grow with their input. ONLY picks cases by a word
	@tools/bench-files "$(ONLY)"

memory: ## Measure the peak memory of a release build that holds 100 resources
	@tools/memory

chaos: ## Kill, freeze and cut off two replicas for ten minutes, or for MINUTES. SEED picks the faults
	@tools/chaos $(if $(MINUTES),--minutes $(MINUTES)) $(if $(SEED),--seed $(SEED))

simulate: ## Check the promises through a million simulated histories, or HISTORIES
	HISTORIES=$(or $(HISTORIES),1000000) cargo test --locked --release --bin destination-auth simulation -- --nocapture

pebble-diff: ## Compare 20,000 generated templates with real Pebble
	@tools/pebble/compare

fuzz: ## Fuzz each parser, or those in TARGETS, for ten minutes or for SECONDS
	@$(if $(SECONDS),FUZZ_SECONDS=$(SECONDS)) fuzz/run $(TARGETS)

include tools/ship.mk
