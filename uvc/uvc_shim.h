/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Between the C and the Rust of uvc.ko.  An int result is 0 or an errno.
 * Interfaces go by their numbers, and alternate settings by their positions.
 */

#ifndef _UVC_SHIM_H_
#define	_UVC_SHIM_H_

#ifndef _KERNEL
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

struct uvc_softc;
struct uvc_pipe;

struct uvc_identity {
	const uint8_t	*ui_config;	/* the whole configuration descriptor */
	size_t		ui_config_size;
	const char	*ui_name;
	const char	*ui_location;
	uint8_t		ui_interface;	/* video control */
};

/* In C.  All may sleep. */

/* EPIPE for a stall.  The length comes back as what was transferred. */
int	uvc_usb_request(struct uvc_softc *, uint8_t type, uint8_t request,
	    uint16_t value, uint16_t index, uint8_t *data, uint16_t *length,
	    uint32_t timeout_ms);
int	uvc_usb_claim(struct uvc_softc *, uint8_t interface);
int	uvc_usb_select(struct uvc_softc *, uint8_t interface, uint8_t setting);
int	uvc_usb_clear_halt(struct uvc_softc *, uint8_t endpoint);
void	uvc_usb_log(struct uvc_softc *, const char *);

/* A bulk_size of 0 means isochronous.  The receiver is in use until closing. */
int	uvc_pipe_open(struct uvc_softc *, uint8_t interface, uint8_t endpoint,
	    uint32_t bulk_size, void *receiver, struct uvc_pipe **);
void	uvc_pipe_close(struct uvc_pipe *);

/* In Rust.  These may sleep. */

int	uvc_camera_create(struct uvc_softc *, const struct uvc_identity *,
	    const void **camera);
void	uvc_camera_destroy(const void *camera);
int	uvc_camera_register(const void *camera, const void **nodes);
void	uvc_camera_unregister(const void *nodes);
/* Stops or restarts the streams, after a change of power or a broken pipe. */
void	uvc_camera_service(const void *camera, bool suspended, bool resumed);

/* These run one at a time for a receiver, under a mutex. */

void	uvc_receiver_data(void *receiver, const uint8_t *, size_t);
/* False if the pipe is broken, and the camera needs service. */
bool	uvc_receiver_error(void *receiver);

#endif /* !_UVC_SHIM_H_ */
