/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * uvc(4)'s place in newbus.
 *
 * Suspend and resume come with a part of the device's enumeration lock held,
 * so they leave their work to a service thread.  That thread also looks after
 * running streams.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/bus.h>
#include <sys/callout.h>
#include <sys/condvar.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/module.h>
#include <sys/mutex.h>
#include <sys/priority.h>
#include <sys/sbuf.h>
#include <sys/sx.h>
#include <sys/sysctl.h>
#include <sys/taskqueue.h>

#include <dev/usb/usb.h>
#include <dev/usb/usbdi.h>
#include <dev/usb/usbdi_util.h>
#include <dev/usb/usb_core.h>
#include <dev/usb/usb_busdma.h>
#include <dev/usb/usb_process.h>
#include <dev/usb/usb_device.h>

#include <videobus/driver.h>

#include "uvc_shim.h"
#include "uvc_var.h"

#define	UVC_CLASS		0x0e
#define	UVC_SUBCLASS_CONTROL	1
#define	UVC_MAX_DEPTH		7	/* USB has no more tiers */

MALLOC_DEFINE(M_UVC, "uvc", "USB camera pipes");

/* For devmatch(8).  Cameras of a vendor's class are in uvc.conf. */
static const STRUCT_USB_HOST_ID uvc_devs[] = {
	{ USB_IFACE_CLASS(UVC_CLASS),
	  USB_IFACE_SUBCLASS(UVC_SUBCLASS_CONTROL) },
};

static void
uvc_service_task(void *arg, int pending __unused)
{
	struct uvc_softc *sc = arg;
	bool resumed, suspended;

	/* Stopping a camera that is saving power resumes it. */
	if (atomic_load_acq_int(&sc->sc_phase) != UVC_ATTACHED)
		return;
	resumed = atomic_testandclear_int(&sc->sc_power, UVC_RESUMED_BIT) != 0;
	if (resumed)
		uvc_status_resume(sc);
	suspended =
	    (atomic_load_int(&sc->sc_power) & 1U << UVC_SUSPENDED_BIT) != 0;
	uvc_camera_service(sc->sc_camera, suspended, resumed);
}

void
uvc_schedule_service(struct uvc_softc *sc, int delay)
{
	/* Power saving can suspend a device that is freeing its taskqueues. */
	if (atomic_load_acq_int(&sc->sc_phase) == UVC_ATTACHED)
		taskqueue_enqueue_timeout(sc->sc_service_tq, &sc->sc_service,
		    delay);
}

/* A negative delay leaves an earlier appointment alone. */
void
uvc_usb_watch(struct uvc_softc *sc)
{
	uvc_schedule_service(sc, -UVC_SERVICE_DELAY);
}

static void
uvc_start_thread(device_t dev, struct taskqueue **tq, const char *job)
{
	*tq = taskqueue_create("uvc", M_WAITOK, taskqueue_thread_enqueue, tq);
	taskqueue_start_threads(tq, 1, PWAIT, "%s %s", device_get_nameunit(dev),
	    job);
}

/* The bus and the ports that lead to the device, as in "usb-0-2.1". */
static void
uvc_locate(device_t dev, struct usb_device *udev, char *location, size_t size)
{
	struct sbuf sb;
	devclass_t hubs;
	const char *field;
	char words[128];
	u_int depth, port, ports[UVC_MAX_DEPTH];

	hubs = devclass_find("uhub");
	for (depth = 0; depth < nitems(ports) &&
	    device_get_devclass(device_get_parent(dev)) == hubs;
	    dev = device_get_parent(dev)) {
		sbuf_new(&sb, words, sizeof(words), SBUF_FIXEDLEN);
		bus_child_location(dev, &sb);
		sbuf_finish(&sb);
		field = strstr(words, " port=");
		if (field != NULL && sscanf(field, " port=%u", &port) == 1)
			ports[depth++] = port;
		sbuf_delete(&sb);
	}

	sbuf_new(&sb, location, size, SBUF_FIXEDLEN);
	sbuf_printf(&sb, "usb-%u", usbd_get_bus_index(udev));
	for (port = depth; port > 0; port--)
		sbuf_printf(&sb, "%c%u", port == depth ? '-' : '.',
		    ports[port - 1]);
	sbuf_finish(&sb);
	sbuf_delete(&sb);
}

static void
uvc_identify(struct usb_attach_arg *uaa, struct uvc_identity *identity)
{
	memset(identity, 0, sizeof(*identity));
	identity->ui_vendor = uaa->info.idVendor;
	identity->ui_product = uaa->info.idProduct;
	identity->ui_release = uaa->info.bcdDevice;
	identity->ui_interface = uaa->info.bIfaceNum;
	identity->ui_class = uaa->info.bInterfaceClass;
	identity->ui_subclass = uaa->info.bInterfaceSubClass;
	uvc_copy_quirks(identity->ui_quirks);
}

static int
uvc_probe(device_t dev)
{
	struct usb_attach_arg *uaa = device_get_ivars(dev);
	struct uvc_identity identity;

	uvc_identify(uaa, &identity);
	if (uaa->usb_mode != USB_MODE_HOST || !uvc_camera_matches(&identity))
		return (ENXIO);
	return (BUS_PROBE_DEFAULT);
}

static void
uvc_tear_down(struct uvc_softc *sc)
{
	uint8_t i;

	atomic_store_int(&sc->sc_phase, UVC_CUT_OFF);
	sysctl_ctx_free(&sc->sc_sysctls);
	/* A service that begins later sees the phase, and does nothing. */
	taskqueue_drain(sc->sc_service_tq, &sc->sc_service.t);
	uvc_status_close(sc);
	if (sc->sc_nodes != NULL)
		uvc_camera_unregister(sc->sc_nodes);
	taskqueue_cancel_timeout(sc->sc_service_tq, &sc->sc_service, NULL);
	taskqueue_drain_timeout(sc->sc_service_tq, &sc->sc_service);

	atomic_store_int(&sc->sc_phase, UVC_DETACHING);
	if (sc->sc_camera != NULL)
		uvc_camera_destroy(sc->sc_camera);
	for (i = 0; i < USB_IFACE_MAX; i++) {
		if ((sc->sc_claimed & 1U << i) != 0)
			usbd_set_parent_iface(sc->sc_udev, i,
			    USB_IFACE_INDEX_ANY);
	}
	taskqueue_free(sc->sc_service_tq);
	taskqueue_free(sc->sc_select_tq);
}

/*
 * Newbus lets a second detach begin while the first sleeps.  An unplug comes
 * with the enumeration lock, so kldunload(8) and devctl(8) must take it too.
 * They cannot wait for it, because its holder may be about to free the device.
 */
static int
uvc_detach(device_t dev)
{
	struct uvc_softc *sc = device_get_softc(dev);
	struct usb_device *udev = sc->sc_udev;

	if (usbd_enum_is_locked(udev)) {
		uvc_tear_down(sc);
		return (0);
	}
	if (!sx_try_xlock(&udev->enum_sx))
		return (EBUSY);
	if (!sx_try_xlock(&udev->sr_sx)) {
		sx_xunlock(&udev->enum_sx);
		return (EBUSY);
	}
	bus_topo_lock();
	uvc_tear_down(sc);
	usbd_enum_unlock(udev);
	return (0);
}

static int
uvc_attach(device_t dev)
{
	struct usb_attach_arg *uaa = device_get_ivars(dev);
	struct uvc_softc *sc = device_get_softc(dev);
	struct usb_config_descriptor *config;
	struct uvc_identity identity;
	char location[VID_NAME_SIZE];
	int error;

	device_set_usb_desc(dev);
	sc->sc_dev = dev;
	sc->sc_udev = uaa->device;
	sc->sc_index = uaa->info.bIfaceIndex;
	sysctl_ctx_init(&sc->sc_sysctls);
	uvc_start_thread(dev, &sc->sc_select_tq, "select");
	uvc_start_thread(dev, &sc->sc_service_tq, "service");
	TIMEOUT_TASK_INIT(sc->sc_service_tq, &sc->sc_service, 0,
	    uvc_service_task, sc);

	config = usbd_get_config_descriptor(sc->sc_udev);
	uvc_locate(dev, sc->sc_udev, location, sizeof(location));
	uvc_identify(uaa, &identity);
	identity.ui_config = (const uint8_t *)config;
	identity.ui_config_size = UGETW(config->wTotalLength);
	identity.ui_name = usb_get_product(sc->sc_udev);
	identity.ui_location = location;
	identity.ui_high_speed = usbd_get_speed(sc->sc_udev) == USB_SPEED_HIGH;
	identity.ui_super_speed =
	    usbd_get_speed(sc->sc_udev) == USB_SPEED_SUPER;
	error = uvc_camera_create(sc, &identity, &sc->sc_camera);
	if (error == 0)
		error = uvc_camera_register(sc->sc_camera, &sc->sc_nodes);
	if (error != 0) {
		uvc_tear_down(sc);
		return (error);
	}
	uvc_add_sysctls(sc);
	atomic_store_rel_int(&sc->sc_phase, UVC_ATTACHED);
	/* A bulk stream may have started, and even broken, by now. */
	uvc_schedule_service(sc, UVC_SERVICE_DELAY);
	return (0);
}

static int
uvc_suspend(device_t dev)
{
	struct uvc_softc *sc = device_get_softc(dev);

	atomic_set_int(&sc->sc_power, 1U << UVC_SUSPENDED_BIT);
	uvc_schedule_service(sc, 0);
	return (0);
}

static int
uvc_resume(device_t dev)
{
	struct uvc_softc *sc = device_get_softc(dev);

	atomic_store_int(&sc->sc_power, 1U << UVC_RESUMED_BIT);
	uvc_schedule_service(sc, 0);
	return (0);
}

static device_method_t uvc_methods[] = {
	DEVMETHOD(device_probe,		uvc_probe),
	DEVMETHOD(device_attach,	uvc_attach),
	DEVMETHOD(device_detach,	uvc_detach),
	DEVMETHOD(device_suspend,	uvc_suspend),
	DEVMETHOD(device_resume,	uvc_resume),
	DEVMETHOD_END
};

static driver_t uvc_driver = {
	.name = "uvc",
	.methods = uvc_methods,
	.size = sizeof(struct uvc_softc),
};

DRIVER_MODULE(uvc, uhub, uvc_driver, NULL, NULL);
MODULE_VERSION(uvc, 1);
MODULE_DEPEND(uvc, usb, 1, 1, 1);
VIDEOBUS_DEPEND(uvc);
USB_PNP_HOST_INFO(uvc_devs);
