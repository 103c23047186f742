/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Device nodes, and what devd(8) hears of them.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/devctl.h>
#include <sys/proc.h>
#include <sys/sbuf.h>
#include <sys/sysctl.h>

#include "videobus_file.h"
#include "videobus_shim.h"

static struct cdevsw vbk_cdevsw = {
	.d_version = D_VERSION,
	.d_name = "videobus",
	.d_fdopen = vbk_fdopen,
	.d_close = vbk_vnode_close,
};

static void
vbk_node_announce(struct cdev *dev, const char *type)
{
	char data[sizeof("cdev=meteor999")];

	if ((uint32_t)dev2unit(dev) == VBK_CONTROL)
		return;
	snprintf(data, sizeof(data), "cdev=%s", devtoname(dev));
	devctl_notify("VIDEOBUS", "NODE", type, data);
}

int
vbk_node_create(uint32_t unit, const char *name, struct cdev **devp)
{
	struct make_dev_args args;
	int error;

	make_dev_args_init(&args);
	args.mda_flags = MAKEDEV_WAITOK | MAKEDEV_CHECKNAME;
	args.mda_devsw = &vbk_cdevsw;
	args.mda_uid = UID_ROOT;
	args.mda_gid = GID_VIDEO;
	args.mda_mode = 0660;
	args.mda_unit = unit;
	error = make_dev_s(&args, devp, "%s", name);
	if (error == 0)
		vbk_node_announce(*devp, "ATTACH");
	return (error);
}

int
vbk_node_link(struct cdev *dev, const char *name)
{
	struct cdev *alias;

	return (make_dev_alias_p(MAKEDEV_WAITOK | MAKEDEV_CHECKNAME, &alias,
	    dev, "v4l/by-id/%s", name));
}

/*
 * destroy_dev() would free the node's name before its links, and they could
 * then lead to somebody else's camera.  Only our caller changes their list.
 */
void
vbk_node_destroy(struct cdev *dev)
{
	vbk_node_unlist(dev);
	vbk_node_announce(dev, "DETACH");
	while (!LIST_EMPTY(&dev->si_children))
		destroy_dev(LIST_FIRST(&dev->si_children));
	destroy_dev(dev);
}

/* Not as the caller, which may be in capability mode. */
static bool
vbk_is_enabled(const char *name)
{
	size_t size;
	int value;

	size = sizeof(value);
	return (kernel_sysctlbyname(&thread0, __DECONST(char *, name), &value,
	    &size, NULL, 0, NULL, 0) == 0 && value != 0);
}

/* Every user can listen to devd, so it is told only what every user may see. */
static bool
vbk_is_public(const struct vbk_identity *who)
{
	return (vbk_is_enabled("security.bsd.see_other_uids") &&
	    vbk_is_enabled("security.bsd.see_other_gids") &&
	    (who->jail == 0 || vbk_is_enabled("security.bsd.see_jail_proc")));
}

void
vbk_reader_announce(const char *node, const struct vbk_identity *who,
    uint32_t readers, bool started)
{
	struct sbuf sb;
	char data[192];

	sbuf_new(&sb, data, sizeof(data), SBUF_FIXEDLEN);
	sbuf_printf(&sb, "cdev=%s readers=%u", node, readers);
	if (vbk_is_public(who)) {
		sbuf_printf(&sb, " pid=%u uid=%u jid=%u comm=\"", who->pid,
		    who->uid, who->jail);
		devctl_safe_quote_sb(&sb, who->command);
		sbuf_putc(&sb, '"');
	}
	if (sbuf_finish(&sb) == 0)
		devctl_notify("VIDEOBUS", "READER", started ? "START" : "STOP",
		    data);
	sbuf_delete(&sb);
}
