/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Between the C and the Rust of a PCI driver.  Each driver's module links its
 * own copy of both.  vbp_* is C, and vbpr_* is Rust.
 */

#ifndef _VIDEOBUS_PCI_H_
#define	_VIDEOBUS_PCI_H_

#ifndef _KERNEL
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

#define	VBP_WINDOW_SIZE	4096
#define	VBP_PAGE_SIZE	4096
#define	VBP_MAX_FRAME	(768 * 576 * 4)

struct vbp_softc;
struct vbp_map;
struct vbpr_card;

/* Only vbp_dma_create() and vbp_pause() may sleep. */
uint32_t vbp_read(struct vbp_softc *, uint32_t offset);
void	vbp_write(struct vbp_softc *, uint32_t offset, uint32_t value);
void	vbp_set_bus_master(struct vbp_softc *, bool on);
void	vbp_delay(uint32_t microseconds);
void	vbp_pause(uint32_t milliseconds);
bool	vbp_hint(struct vbp_softc *, const char *name, int *value);

/* Once only.  The program memory, if any, starts out zeroed. */
int	vbp_dma_create(struct vbp_softc *, uint32_t maps, bool contiguous,
	    size_t program_size, uint32_t **program, uint32_t *program_address);
void	vbp_program_sync(struct vbp_softc *);

/* NULL if every map is in use, or the memory does not suit the card. */
struct vbp_map *vbp_map(struct vbp_softc *, void *memory, size_t size);
uint32_t vbp_map_page(const struct vbp_map *, size_t page);
void	vbp_unmap(struct vbp_softc *, struct vbp_map *);

struct vbp_identity {
	const char	*name;		/* as "bktr0" */
	const char	*description;
	const char	*location;
	uint16_t	device;
	uint16_t	subvendor;
};

/* The card raises no interrupt until vbpr_register(). */
int	vbpr_create(struct vbp_softc *, const struct vbp_identity *,
	    struct vbpr_card **);
int	vbpr_register(const struct vbpr_card *);
void	vbpr_interrupt(const struct vbpr_card *);
void	vbpr_suspend(const struct vbpr_card *);
int	vbpr_resume(const struct vbpr_card *);
/* Ends all DMA, and may follow a vbpr_register() that failed. */
void	vbpr_unregister(const struct vbpr_card *);
void	vbpr_destroy(struct vbpr_card *);

#ifdef _KERNEL
struct vbp_id {
	uint16_t	vendor;
	uint16_t	device;
	const char	*description;
};

/* A driver defines the first two, and derives its class from the third. */
extern const struct vbp_id vbp_ids[];
extern const size_t vbp_id_count;
DECLARE_CLASS(vbp_driver);

struct vbp_softc {
	device_t	dev;
	struct resource	*window;
	struct resource	*irq;
	void		*irq_cookie;
	struct vbpr_card *card;

	bus_dma_tag_t	program_tag;
	bus_dmamap_t	program_map;
	void		*program;
	uint32_t	program_address;

	struct mtx	map_mtx;	/* for the maps, and loads on the tag */
	bus_dma_tag_t	frame_tag;
	struct vbp_map	*maps;
	uint32_t	map_count;
};

#define	VBP_DRIVER(name)						\
const size_t vbp_id_count = nitems(vbp_ids);				\
static device_method_t name##_methods[] = { DEVMETHOD_END };		\
DEFINE_CLASS_1(name, name##_driver, name##_methods,			\
    sizeof(struct vbp_softc), vbp_driver);				\
DRIVER_MODULE(name, pci, name##_driver, NULL, NULL);			\
MODULE_PNP_INFO("U16:vendor;U16:device;D:#", pci, name, vbp_ids,	\
    nitems(vbp_ids));							\
MODULE_VERSION(name, 1);						\
MODULE_DEPEND(name, pci, 1, 1, 1);					\
VIDEOBUS_DEPEND(name)
#endif

#endif /* !_VIDEOBUS_PCI_H_ */
