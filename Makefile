# SPDX-License-Identifier: BSD-2-Clause
# For both BSD and GNU make. tools/task does the work; see docs/building.md.

.PHONY: demo kmod guest deps test soak fuzz stress bench lint clean
.PHONY: all install package

kmod:
	@tools/task kmod

demo:
	@CLIP='$(CLIP)' tools/demo/start.sh

all install package:
	@tools/task $@ --prefix='$(PREFIX)' --kmoddir='$(KMODDIR)' --destdir='$(DESTDIR)' \
	    --packages='$(PACKAGES)' --with-debug='$(WITH_DEBUG)'

guest:
	@tools/task guest --mirror='$(MIRROR)' '$(RELEASE)'

deps:
	@tools/task deps

test soak:
	@tools/task $@

bench:
	@tools/task bench $(ROUNDS:%=--rounds=%)

stress:
	@tools/task stress $(MINUTES:%=--minutes=%) $(SEED:%=--seed=%)

fuzz:
	@tools/task fuzz --targets='$(TARGETS)' $(MINUTES:%=--minutes=%)

lint:
	@tools/task lint

clean:
	rm -rf build target
