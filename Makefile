# SPDX-License-Identifier: BSD-2-Clause
# For both BSD and GNU make. The work is done in tools/devkit; see docs/building.md.

.PHONY: kmod guest deps test lint clean

kmod:
	@tools/task kmod

guest:
	@tools/task guest --mirror='$(MIRROR)' '$(RELEASE)'

deps:
	@tools/task deps

test:
	@tools/task test

lint:
	@tools/task lint

clean:
	rm -rf build target
