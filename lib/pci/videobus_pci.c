/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * newbus, bus_space and bus_dma for a capture card that has one register
 * window, one interrupt line and 32-bit addresses.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/bus.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/rman.h>

#include <machine/bus.h>
#include <machine/resource.h>

#include <dev/pci/pcireg.h>
#include <dev/pci/pcivar.h>

#include "videobus_pci.h"

/* In bus clocks.  Some firmware leaves 0, which starves the card's FIFO. */
#define	VBP_LATENCY	32

struct vbp_map {
	bus_dmamap_t	map;
	size_t		page_count;	/* 0 while the map is free */
	uint32_t	pages[howmany(VBP_MAX_FRAME, VBP_PAGE_SIZE)];
};

uint32_t
vbp_read(struct vbp_softc *sc, uint32_t offset)
{
	return (bus_read_4(sc->window, offset));
}

void
vbp_write(struct vbp_softc *sc, uint32_t offset, uint32_t value)
{
	bus_write_4(sc->window, offset, value);
}

void
vbp_set_bus_master(struct vbp_softc *sc, bool on)
{
	if (on)
		pci_enable_busmaster(sc->dev);
	else
		pci_disable_busmaster(sc->dev);
}

void
vbp_delay(uint32_t microseconds)
{
	DELAY(microseconds);
}

void
vbp_pause(uint32_t milliseconds)
{
	pause_sbt("vbpci", milliseconds * SBT_1MS, 0, C_PREL(2));
}

bool
vbp_hint(struct vbp_softc *sc, const char *name, int *value)
{
	return (resource_int_value(device_get_name(sc->dev),
	    device_get_unit(sc->dev), name, value) == 0);
}

static int
vbp_tag_create(struct vbp_softc *sc, size_t size, int segments,
    bus_dma_tag_t *tag)
{
	return (bus_dma_tag_create(bus_get_dma_tag(sc->dev), sizeof(uint32_t),
	    0, BUS_SPACE_MAXADDR_32BIT, BUS_SPACE_MAXADDR, NULL, NULL, size,
	    segments, size, 0, NULL, NULL, tag));
}

static void
vbp_program_loaded(void *arg, bus_dma_segment_t *segs, int count __unused,
    int error)
{
	if (error == 0)
		*(uint32_t *)arg = segs[0].ds_addr;
}

static int
vbp_program_create(struct vbp_softc *sc, size_t size)
{
	int error;

	error = vbp_tag_create(sc, size, 1, &sc->program_tag);
	if (error == 0)
		error = bus_dmamem_alloc(sc->program_tag, &sc->program,
		    BUS_DMA_WAITOK | BUS_DMA_COHERENT | BUS_DMA_ZERO,
		    &sc->program_map);
	if (error == 0)
		error = bus_dmamap_load(sc->program_tag, sc->program_map,
		    sc->program, size, vbp_program_loaded,
		    &sc->program_address, BUS_DMA_NOWAIT);
	if (error == 0 && sc->program_address == 0)
		error = ENOMEM;
	return (error);
}

int
vbp_dma_create(struct vbp_softc *sc, uint32_t maps, bool contiguous,
    size_t program_size, uint32_t **program, uint32_t *program_address)
{
	int error;

	sc->maps = mallocarray(maps, sizeof(*sc->maps), M_DEVBUF,
	    M_WAITOK | M_ZERO);
	error = vbp_tag_create(sc, VBP_MAX_FRAME,
	    contiguous ? 1 : nitems(sc->maps->pages), &sc->frame_tag);
	while (error == 0 && sc->map_count < maps) {
		error = bus_dmamap_create(sc->frame_tag, 0,
		    &sc->maps[sc->map_count].map);
		if (error == 0)
			sc->map_count++;
	}
	if (error == 0 && program_size > 0)
		error = vbp_program_create(sc, program_size);
	*program = sc->program;
	*program_address = sc->program_address;
	return (error);
}

static void
vbp_dma_destroy(struct vbp_softc *sc)
{
	if (sc->program_address != 0)
		bus_dmamap_unload(sc->program_tag, sc->program_map);
	if (sc->program != NULL)
		bus_dmamem_free(sc->program_tag, sc->program, sc->program_map);
	if (sc->program_tag != NULL)
		bus_dma_tag_destroy(sc->program_tag);
	while (sc->map_count > 0)
		bus_dmamap_destroy(sc->frame_tag,
		    sc->maps[--sc->map_count].map);
	if (sc->frame_tag != NULL)
		bus_dma_tag_destroy(sc->frame_tag);
	free(sc->maps, M_DEVBUF);
}

void
vbp_program_sync(struct vbp_softc *sc)
{
	bus_dmamap_sync(sc->program_tag, sc->program_map, BUS_DMASYNC_PREWRITE);
	/* A running card must not find a jump before its target. */
	wmb();
}

/* The memory starts on a page boundary, so each segment does too. */
static void
vbp_frame_loaded(void *arg, bus_dma_segment_t *segs, int count, int error)
{
	struct vbp_map *map;
	bus_size_t at;
	int i;

	map = arg;
	for (i = 0; error == 0 && i < count; i++) {
		for (at = 0; at < segs[i].ds_len &&
		    map->page_count < nitems(map->pages); at += VBP_PAGE_SIZE)
			map->pages[map->page_count++] = segs[i].ds_addr + at;
	}
}

struct vbp_map *
vbp_map(struct vbp_softc *sc, void *memory, size_t size)
{
	struct vbp_map *map;
	uint32_t i;

	map = NULL;
	mtx_lock(&sc->map_mtx);
	for (i = 0; map == NULL && i < sc->map_count; i++) {
		if (sc->maps[i].page_count == 0)
			map = &sc->maps[i];
	}
	if (map != NULL) {
		(void)bus_dmamap_load(sc->frame_tag, map->map, memory, size,
		    vbp_frame_loaded, map, BUS_DMA_NOWAIT);
		if (map->page_count > 0)
			bus_dmamap_sync(sc->frame_tag, map->map,
			    BUS_DMASYNC_PREREAD);
		else {
			bus_dmamap_unload(sc->frame_tag, map->map);
			map = NULL;
		}
	}
	mtx_unlock(&sc->map_mtx);
	return (map);
}

uint32_t
vbp_map_page(const struct vbp_map *map, size_t page)
{
	KASSERT(page < map->page_count, ("%s: page %zu", __func__, page));
	return (map->pages[page]);
}

void
vbp_unmap(struct vbp_softc *sc, struct vbp_map *map)
{
	mtx_lock(&sc->map_mtx);
	bus_dmamap_sync(sc->frame_tag, map->map, BUS_DMASYNC_POSTREAD);
	bus_dmamap_unload(sc->frame_tag, map->map);
	map->page_count = 0;
	mtx_unlock(&sc->map_mtx);
}

static void
vbp_intr(void *card)
{
	vbpr_interrupt(card);
}

static int
vbp_probe(device_t dev)
{
	const struct vbp_id *id;

	for (id = vbp_ids; id < &vbp_ids[vbp_id_count]; id++) {
		if (id->vendor == pci_get_vendor(dev) &&
		    id->device == pci_get_device(dev)) {
			device_set_desc(dev, id->description);
			return (BUS_PROBE_DEFAULT);
		}
	}
	return (ENXIO);
}

/* This also follows a failed attach. */
static int
vbp_detach(device_t dev)
{
	struct vbp_softc *sc;

	sc = device_get_softc(dev);
	if (sc->card != NULL)
		vbpr_unregister(sc->card);
	if (sc->irq_cookie != NULL)
		bus_teardown_intr(dev, sc->irq, sc->irq_cookie);
	if (sc->card != NULL)
		vbpr_destroy(sc->card);
	pci_disable_busmaster(dev);
	vbp_dma_destroy(sc);
	if (sc->irq != NULL)
		bus_release_resource(dev, SYS_RES_IRQ, 0, sc->irq);
	if (sc->window != NULL)
		bus_release_resource(dev, SYS_RES_MEMORY, PCIR_BAR(0),
		    sc->window);
	mtx_destroy(&sc->map_mtx);
	return (0);
}

static int
vbp_start(struct vbp_softc *sc)
{
	char location[sizeof("PCI:0000:00:00.0")];
	struct vbp_identity identity;
	device_t dev;
	int error, rid;

	dev = sc->dev;
	rid = PCIR_BAR(0);
	sc->window = bus_alloc_resource_any(dev, SYS_RES_MEMORY, &rid,
	    RF_ACTIVE);
	rid = 0;
	sc->irq = bus_alloc_resource_any(dev, SYS_RES_IRQ, &rid,
	    RF_ACTIVE | RF_SHAREABLE);
	if (sc->window == NULL || sc->irq == NULL) {
		device_printf(dev, "cannot allocate registers and interrupt\n");
		return (ENXIO);
	}
	if (pci_read_config(dev, PCIR_LATTIMER, 1) == 0)
		pci_write_config(dev, PCIR_LATTIMER, VBP_LATENCY, 1);

	snprintf(location, sizeof(location), "PCI:%04x:%02x:%02x.%x",
	    pci_get_domain(dev), pci_get_bus(dev), pci_get_slot(dev),
	    pci_get_function(dev));
	identity = (struct vbp_identity){
		.name = device_get_nameunit(dev),
		.description = device_get_desc(dev),
		.location = location,
		.device = pci_get_device(dev),
		.subvendor = pci_get_subvendor(dev),
	};
	error = vbpr_create(sc, &identity, &sc->card);
	if (error == 0)
		error = bus_setup_intr(dev, sc->irq, INTR_TYPE_AV | INTR_MPSAFE,
		    NULL, vbp_intr, sc->card, &sc->irq_cookie);
	if (error == 0)
		error = vbpr_register(sc->card);
	return (error);
}

static int
vbp_attach(device_t dev)
{
	struct vbp_softc *sc;
	int error;

	sc = device_get_softc(dev);
	sc->dev = dev;
	mtx_init(&sc->map_mtx, "videobus pci maps", NULL, MTX_DEF);
	error = vbp_start(sc);
	if (error != 0)
		vbp_detach(dev);
	return (error);
}

static int
vbp_suspend(device_t dev)
{
	struct vbp_softc *sc;

	sc = device_get_softc(dev);
	vbpr_suspend(sc->card);
	return (0);
}

static int
vbp_resume(device_t dev)
{
	struct vbp_softc *sc;

	sc = device_get_softc(dev);
	return (vbpr_resume(sc->card));
}

static device_method_t vbp_methods[] = {
	DEVMETHOD(device_probe,		vbp_probe),
	DEVMETHOD(device_attach,	vbp_attach),
	DEVMETHOD(device_detach,	vbp_detach),
	DEVMETHOD(device_shutdown,	vbp_suspend),
	DEVMETHOD(device_suspend,	vbp_suspend),
	DEVMETHOD(device_resume,	vbp_resume),
	DEVMETHOD_END
};

DEFINE_CLASS_0(videobus_pci, vbp_driver, vbp_methods, sizeof(struct vbp_softc));
