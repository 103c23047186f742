/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Loading, unloading and sysctls.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/malloc.h>
#include <sys/module.h>
#include <sys/sysctl.h>

#include "videobus_shim.h"

static struct sysctl_ctx_list vbk_sysctls;
static struct sysctl_oid *vbk_hw_videobus, *vbk_kern_video;
static struct cdev *vbk_control;
static bool vbk_loaded;

static int
vbk_setting_sysctl(struct sysctl_oid *oidp, void *setting,
    intmax_t unused __unused, struct sysctl_req *req)
{
	u_int value;
	int error;

	value = vbr_setting_get(setting);
	error = sysctl_handle_int(oidp, &value, 0, req);
	if (error != 0 || req->newptr == NULL)
		return (error);
	return (vbr_setting_set(setting, value));
}

/* Adding the sysctl also applies its tunable. */
void
vbk_setting_publish(const struct vbr_setting *setting, const char *name,
    const char *description, bool load_time)
{
	struct sysctl_oid *parent;

	parent = strncmp(name, "kern.", 5) == 0 ? vbk_kern_video :
	    vbk_hw_videobus;
	sysctl_add_oid(&vbk_sysctls, SYSCTL_CHILDREN(parent), OID_AUTO,
	    strrchr(name, '.') + 1, CTLTYPE_UINT | CTLFLAG_MPSAFE |
	    (load_time ? CTLFLAG_RDTUN : CTLFLAG_RWTUN),
	    __DECONST(void *, setting), 0, vbk_setting_sysctl, "IU",
	    description, NULL);
}

static int
vbk_load(void)
{
	int error;

	vbk_timers_init();
	sysctl_ctx_init(&vbk_sysctls);
	vbk_loaded = true;
	vbk_hw_videobus = SYSCTL_ADD_NODE(&vbk_sysctls,
	    SYSCTL_STATIC_CHILDREN(_hw), OID_AUTO, "videobus",
	    CTLFLAG_RD | CTLFLAG_MPSAFE, NULL, "Video layer");
	vbk_kern_video = SYSCTL_ADD_NODE(&vbk_sysctls,
	    SYSCTL_STATIC_CHILDREN(_kern), OID_AUTO, "video",
	    CTLFLAG_RD | CTLFLAG_MPSAFE, NULL, "Video capture");
	if (vbk_hw_videobus == NULL || vbk_kern_video == NULL)
		return (EEXIST);
	error = vbr_load();
	if (error == 0)
		error = vbk_node_create(VBK_CONTROL, "vbctl", &vbk_control);
	if (error == 0)
		vbr_populate();
	return (error);
}

/* This also follows a failed load. */
static int
vbk_unload(void)
{
	int error;

	if (!vbk_loaded)
		return (0);
	error = vbr_shut_down();
	if (error != 0)
		return (error);
	if (vbk_control != NULL)
		vbk_node_destroy(vbk_control);
	sysctl_ctx_free(&vbk_sysctls);
	vbk_files_drain();
	vbr_unload();
	vbk_timers_fini();
	vbk_loaded = false;
	return (0);
}

static int
vbk_modevent(module_t mod __unused, int event, void *arg __unused)
{
	switch (event) {
	case MOD_LOAD:
		return (vbk_load());
	case MOD_UNLOAD:
		return (vbk_unload());
	case MOD_QUIESCE:
	case MOD_SHUTDOWN:
		return (0);
	default:
		return (EOPNOTSUPP);
	}
}

static moduledata_t vbk_module = { "videobus", vbk_modevent, NULL };

DECLARE_MODULE(videobus, vbk_module, SI_SUB_DRIVERS, SI_ORDER_FIRST);
MODULE_VERSION(videobus, 1);
