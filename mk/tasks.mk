# SPDX-License-Identifier: BSD-2-Clause
# The developers' targets, for BSD and GNU make alike.  They need Python.

.PHONY: package dist guest deps soak lint bench stress fuzz clean

PLACES=	--prefix='$(PREFIX)' --kmoddir='$(KMODDIR)' --destdir='$(DESTDIR)' \
	--with-debug='$(WITH_DEBUG)'

package:
	@tools/task package $(PLACES) --packages='$(PACKAGES)'

guest:
	@tools/task guest --mirror='$(MIRROR)' --target='$(TARGET)' '$(RELEASE)'

dist deps soak lint:
	@tools/task $@

bench:
	@tools/task bench $(ROUNDS:%=--rounds=%)

stress:
	@tools/task stress $(MINUTES:%=--minutes=%) $(SEED:%=--seed=%)

fuzz:
	@tools/task fuzz --targets='$(TARGETS)' $(MINUTES:%=--minutes=%)

clean:
	rm -rf build target
