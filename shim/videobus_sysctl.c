/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Settings and each stream's counters, as sysctls.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/jail.h>
#include <sys/kernel.h>
#include <sys/malloc.h>
#include <sys/proc.h>
#include <sys/sysctl.h>

#include "videobus_shim.h"

struct vbk_counters {
	struct sysctl_ctx_list sysctls;
	struct sysctl_oid *node;
	uint32_t	unit;
};

static struct sysctl_ctx_list vbk_sysctls;
static struct sysctl_oid *vbk_hw_videobus, *vbk_kern_video;

int
vbk_sysctls_init(void)
{
	sysctl_ctx_init(&vbk_sysctls);
	vbk_hw_videobus = SYSCTL_ADD_NODE(&vbk_sysctls,
	    SYSCTL_STATIC_CHILDREN(_hw), OID_AUTO, "videobus",
	    CTLFLAG_RD | CTLFLAG_MPSAFE, NULL, "Video layer");
	vbk_kern_video = SYSCTL_ADD_NODE(&vbk_sysctls,
	    SYSCTL_STATIC_CHILDREN(_kern), OID_AUTO, "video",
	    CTLFLAG_RD | CTLFLAG_MPSAFE, NULL, "Video capture");
	return (vbk_hw_videobus == NULL || vbk_kern_video == NULL ? EEXIST : 0);
}

void
vbk_sysctls_fini(void)
{
	sysctl_ctx_free(&vbk_sysctls);
}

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

/* Counters show when a camera is in use, so they are as private as its node. */
static int
vbk_counter_sysctl(struct sysctl_oid *oidp, void *arg, intmax_t index,
    struct sysctl_req *req)
{
	struct vbk_counters *c = arg;
	struct ucred *cred;
	uint64_t value;
	int error;

	cred = req->td->td_ucred;
	if (jailed(cred) ||
	    (!groupmember(GID_VIDEO, cred) && !vbk_is_privileged()))
		return (EPERM);
	error = vbr_counter_get(c->unit, index, &value);
	if (error != 0)
		return (error);
	return (sysctl_handle_64(oidp, &value, 0, req));
}

struct vbk_counters *
vbk_counters_create(uint32_t unit, const char *name)
{
	struct vbk_counters *c;

	c = malloc(sizeof(*c), M_VIDEOBUS, M_WAITOK);
	sysctl_ctx_init(&c->sysctls);
	c->node = SYSCTL_ADD_NODE(&c->sysctls, SYSCTL_CHILDREN(vbk_hw_videobus),
	    OID_AUTO, name, CTLFLAG_RD | CTLFLAG_MPSAFE, NULL,
	    "Counters of a stream");
	c->unit = unit;
	return (c);
}

void
vbk_counter_publish(struct vbk_counters *c, size_t index, const char *name,
    const char *description)
{
	if (c->node != NULL)
		sysctl_add_oid(&c->sysctls, SYSCTL_CHILDREN(c->node), OID_AUTO,
		    name, CTLTYPE_U64 | CTLFLAG_RD | CTLFLAG_MPSAFE, c, index,
		    vbk_counter_sysctl, "QU", description, NULL);
}

/* This waits for the handlers that are running. */
void
vbk_counters_destroy(struct vbk_counters *c)
{
	sysctl_ctx_free(&c->sysctls);
	free(c, M_VIDEOBUS);
}
