/*
 * SPDX-License-Identifier: BSD-2-Clause
 */

#ifndef _UVC_VAR_H_
#define	_UVC_VAR_H_

/* If a pipe broke because of an unplug, the hub gets to say so first. */
#define	UVC_SERVICE_DELAY	(hz / 2)

enum uvc_phase {
	UVC_ATTACHING,	/* the attaching thread has the enumeration lock */
	UVC_ATTACHED,
	UVC_CUT_OFF,	/* the nodes are going; every request fails */
	UVC_DETACHING,	/* only the detaching thread is left */
};

/* Bits in one word, so that a resume never shows beside the suspend it ended. */
#define	UVC_SUSPENDED_BIT	0
#define	UVC_RESUMED_BIT		1	/* since the last service */

struct uvc_softc {
	device_t		sc_dev;
	struct usb_device	*sc_udev;
	const void		*sc_camera;
	const void		*sc_nodes;
	struct taskqueue	*sc_select_tq;
	struct taskqueue	*sc_service_tq;
	struct timeout_task	sc_service;
	struct uvc_status	*sc_status;
	struct sysctl_ctx_list	sc_sysctls;
	uint32_t		sc_claimed;	/* a bit for each index */
	uint8_t			sc_index;	/* of the control interface */
	/*
	 * Atomic.  UVC_ATTACHED publishes the members above to the service.
	 * Other phases reach their readers through a taskqueue or a bus's lock,
	 * or are polled for.
	 */
	u_int			sc_phase;
	u_int			sc_power;
};

MALLOC_DECLARE(M_UVC);

void	uvc_add_sysctls(struct uvc_softc *);
void	uvc_copy_quirks(char [static UVC_QUIRKS_SIZE]);
int	uvc_errno(usb_error_t);
int	uvc_find_interface(struct uvc_softc *, uint8_t number, uint8_t *index);
void	uvc_schedule_service(struct uvc_softc *, int delay);
void	uvc_status_close(struct uvc_softc *);
void	uvc_status_resume(struct uvc_softc *);

#endif /* !_UVC_VAR_H_ */
