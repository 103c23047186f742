# SPDX-License-Identifier: BSD-2-Clause
# For Linux, where tools/task runs the BSD makefiles with a cross compiler. See docs/building.md.

.PHONY: kmod all install demo test check native

kmod test check:
	@tools/task $@

all install:
	@tools/task $@ $(PLACES)

demo:
	@CLIP='$(CLIP)' tools/demo/start.sh

native:
	@tools/task native --test='$(TEST)'

include mk/tasks.mk
