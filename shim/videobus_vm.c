/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Frame memory.  Its objects have the kernel's own pagers and call nothing in
 * this module, so a mapping may outlive its device and the module too.  Watched
 * memory is OBJT_SWAP, since only managed pages remember a process's writes.
 * Ours go through pmap_qenter(9), which leaves no such trace.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/proc.h>
#include <sys/rwlock.h>
#include <sys/signalvar.h>

#include <vm/vm.h>
#include <vm/pmap.h>
#include <vm/vm_param.h>
#include <vm/vm_extern.h>
#include <vm/vm_object.h>
#include <vm/vm_page.h>
#include <vm/vm_pageout.h>
#include <vm/vm_pager.h>

#include "videobus_shim.h"

#define	VBK_RECLAIM_TRIES	3
#define	VBK_FEW_MAPPINGS	16

CTASSERT(VBK_PAGE_SIZE == PAGE_SIZE);

/* Adds a physically contiguous run of zeroed pages to the object. */
static int
vbk_memory_add(struct vbk_memory *mem, vm_pindex_t first, u_long count,
    vm_paddr_t high)
{
	const int flags = VM_ALLOC_NORMAL | VM_ALLOC_NOWAIT | VM_ALLOC_WIRED;
	vm_page_t m;
	u_long i;
	int error, stops, tries;
	bool anywhere;

	anywhere = count == 1 && high == ~(vm_paddr_t)0;
	for (tries = 0;; tries++) {
		VM_OBJECT_WLOCK(mem->object);
		if (anywhere)
			m = vm_page_grab(mem->object, first, flags);
		else
			m = vm_page_alloc_contig(mem->object, first, flags,
			    count, 0, high, PAGE_SIZE, 0, VM_MEMATTR_DEFAULT);
		VM_OBJECT_WUNLOCK(mem->object);
		if (m != NULL)
			break;
		if (tries == VBK_RECLAIM_TRIES)
			return (ENOMEM);
		if (!anywhere)
			(void)vm_page_reclaim_contig(VM_ALLOC_NORMAL, count, 0,
			    high, PAGE_SIZE, 0);
		/* The caller has its bus locked, so it must not be stopped. */
		stops = sigdeferstop(SIGDEFERSTOP_SILENT);
		error = vm_wait_intr(mem->object);
		sigallowstop(stops);
		if (error != 0)
			return (EINTR);
	}
	for (i = 0; i < count; i++) {
		if (i > 0) {
			VM_OBJECT_RLOCK(mem->object);
			m = vm_page_lookup(mem->object, first + i);
			VM_OBJECT_RUNLOCK(mem->object);
		}
		pmap_zero_page(m);
		vm_page_valid(m);
		vm_page_xunbusy(m);
		pmap_qenter((vm_offset_t)mem->base + ptoa(first + i), &m, 1);
	}
	return (0);
}

int
vbk_memory_alloc(struct vbk_memory *mem, size_t size, bool contiguous,
    bool below_4g, bool watched)
{
	vm_paddr_t high;
	vm_pindex_t index;
	u_long run;
	int error;

	mem->size = size;
	mem->base = (uint8_t *)kva_alloc(size);
	if (mem->base == NULL)
		return (ENOMEM);
	mem->object = vm_pager_allocate(watched ? OBJT_SWAP : OBJT_PHYS, NULL,
	    size, VM_PROT_RW, 0, NULL);
	/* Large frames then come from superpages, and are quicker to copy. */
	VM_OBJECT_WLOCK(mem->object);
	vm_object_color(mem->object, 0);
	VM_OBJECT_WUNLOCK(mem->object);

	high = below_4g ? UINT32_MAX : ~(vm_paddr_t)0;
	run = contiguous ? atop(size) : 1;
	for (index = 0; index < atop(size); index += run) {
		error = vbk_memory_add(mem, index, run, high);
		if (error != 0) {
			vbk_memory_free(mem);
			return (error);
		}
	}
	return (0);
}

void
vbk_memory_free(struct vbk_memory *mem)
{
	vm_page_t m;
	vm_pindex_t index;

	pmap_qremove((vm_offset_t)mem->base, atop(mem->size));
	kva_free((vm_offset_t)mem->base, mem->size);
	VM_OBJECT_WLOCK(mem->object);
	for (index = 0; (m = vm_page_lookup(mem->object, index)) != NULL;
	    index++) {
		if (mem->object->type == OBJT_PHYS) {
			vm_page_unwire_noq(m);
			continue;
		}
		/* A mapping may remain, and a clean page could be discarded. */
		vm_page_busy_acquire(m, 0);
		vm_page_dirty(m);
		vm_page_xunbusy(m);
		vm_page_unwire(m, PQ_ACTIVE);
	}
	VM_OBJECT_WUNLOCK(mem->object);
	vm_object_deallocate(mem->object);
}

/* It cannot rise from 1 meanwhile, and freeing takes the object's lock. */
bool
vbk_memory_is_mapped(const struct vbk_memory *mem)
{
	return (atomic_load_int(&mem->object->ref_count) > 1);
}

/*
 * An unmapping moves the mark of a write from the page table to the page, and
 * only the lock on the page's list of mappings orders the two.
 * pmap_is_modified() may return without taking that lock, but
 * pmap_page_exists_quick() always takes it.
 */
static bool
vbk_page_is_pristine(vm_page_t m)
{
	if (pmap_is_modified(m))
		return (false);
	(void)pmap_page_exists_quick(kernel_pmap, m);
	return (m->dirty == 0);
}

bool
vbk_memory_is_pristine(const struct vbk_memory *mem)
{
	vm_page_t m;
	vm_pindex_t index;
	bool pristine;

	/* Every mapping of every page is visited, so there must be few. */
	pristine = mem->object->type != OBJT_PHYS &&
	    atomic_load_int(&mem->object->ref_count) <= VBK_FEW_MAPPINGS;
	for (index = 0; pristine && index < atop(mem->size); index++) {
		m = vm_page_grab_unlocked(mem->object, index, VM_ALLOC_NOCREAT);
		if (m == NULL)
			return (false);
		pristine = vbk_page_is_pristine(m);
		vm_page_xunbusy(m);
	}
	return (pristine);
}

struct vm_object *
vbk_memory_reference(const struct vbk_memory *mem)
{
	vm_object_reference(mem->object);
	return (mem->object);
}
