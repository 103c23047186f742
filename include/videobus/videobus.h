/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * libvideobus(3).  Calls return -1 or NULL and set errno on failure.  Set
 * spare members to zero.
 */

#ifndef _VIDEOBUS_VIDEOBUS_H_
#define	_VIDEOBUS_VIDEOBUS_H_

#include <stddef.h>
#include <videobus/types.h>

#ifdef __cplusplus
extern "C" {
#endif

struct vid_vbhndl;
struct vid_source;
struct vid_sink;

/* Beside VID_BUS_* in vvb_flags. */
#define	VID_BUS_STABLE		0x00010000	/* the index is pinned */
#define	VID_BUS_BLANKED		0x00020000	/* frames are black for now */
#define	VID_BUS_CONVERT		0x00040000	/* see vid_setconvert() */
#define	VID_BUS_V4L2LOOPBACK	0x00080000	/* it imitates that driver */

struct vid_videobus {
	const char	*vvb_name;
	uint32_t	vvb_indx;
	uint32_t	vvb_flags;
	const char	*vvb_location;
	uint32_t	vvb_kind;	/* VB_KIND_* of <videobus/control.h> */
	uint32_t	vvb_owner;	/* user id */
	uint32_t	vvb_colors;	/* VB_COLORS_* of the same header */
	uint32_t	vvb_spare[7];
};

struct vid_videobuslist {
	int		vhl_cnt;
	struct vid_videobus vhl_videobus[];
};

struct vid_device {
	char		vd_name[VID_NAME_SIZE];
	uint32_t	vd_id;
	uint32_t	vd_portcnt;
	uint32_t	vd_paramcnt;
	uint32_t	vd_spare[5];
};

struct vid_devicelist {
	int		vdl_cnt;
	struct vid_device vdl_device[];
};

struct vid_portinfo {
	char		vpo_name[VID_NAME_SIZE];
	uint32_t	vpo_device;
	uint32_t	vpo_id;
	uint32_t	vpo_flags;	/* VID_PORT_* */
	int32_t		vpo_unit;	/* N of its /dev/videoN, or -1 */
	uint64_t	vpo_standards;	/* VID_STD_* */
	uint32_t	vpo_spare[6];
};

struct vid_portlist {
	int		vpl_cnt;
	struct vid_portinfo vpl_port[];
};

struct vid_paraminfo {
	char		vpa_name[VID_NAME_SIZE];
	uint32_t	vpa_device;
	uint32_t	vpa_id;
	uint32_t	vpa_flags;	/* VID_PARAM_* that it has */
	uint32_t	vpa_mode;	/* VID_PARAM_AUTO while that is on */
	vid_param_val	vpa_min;
	vid_param_val	vpa_max;
	vid_param_val	vpa_step;
	vid_param_val	vpa_dfl;
	vid_param_val	vpa_val;
	uint32_t	vpa_menucnt;
	uint32_t	vpa_spare[6];
	/* Names for the values from 0 upwards; empty if not offered. */
	char		vpa_menu[VID_MAX_MENU][VID_NAME_SIZE];
};

struct vid_paramlist {
	int		val_cnt;
	struct vid_paraminfo val_param[];
};

struct vid_modelist {
	int		vml_cnt;
	struct vid_mode	vml_mode[];
};

#define	VID_ROUTE_SELECT	0	/* in place of the others */
#define	VID_ROUTE_ADD		1	/* beside them */
#define	VID_ROUTE_REMOVE	2

/* The data is lent: it is read-only, and valid only as the manual says. */
struct vid_frame {
	const void	*vfr_data;
	size_t		vfr_size;
	uint64_t	vfr_time;	/* nanoseconds */
	uint32_t	vfr_sequence;	/* a gap means lost frames */
	uint32_t	vfr_flags;	/* VID_FRAME_DAMAGED */
	uint32_t	vfr_spare[8];
};

#define	VID_HOTPLUG_ADDED	1
#define	VID_HOTPLUG_REMOVED	2
#define	VID_HOTPLUG_CHANGED	3	/* a device or node came or went */

typedef void vid_hotplug_cb(void *arg, int what, const struct vid_videobus *);
/* At the end the frame is NULL, and error is 0 or an errno. */
typedef void vid_frame_cb(void *arg, const struct vid_frame *, int error);
typedef void vid_done_cb(void *arg, uint64_t frames, int error);

#define	VID_MODULE_VERSION	1
#define	VID_MODULE_SYMBOL	"vid_module"

/*
 * A kind of source, sink or both; leave the other kind's members NULL.  Each
 * function returns 0 or an errno.  An open function that sets *fd makes its
 * source or sink live: it may then return EAGAIN until that descriptor is
 * ready.
 */
struct vid_module {
	uint32_t	vmd_version;	/* VID_MODULE_VERSION */
	const char	*vmd_name;	/* lower-case letters and digits */
	int		(*vmd_opensource)(const char *path, struct vid_format *,
			    int *fd, void **cookie);
	/* The frame lasts until the next call.  No data means the end. */
	int		(*vmd_read)(void *cookie, struct vid_frame *);
	void		(*vmd_closesource)(void *cookie);
	int		(*vmd_opensink)(const char *path,
			    const struct vid_format *, int *fd, void **cookie);
	int		(*vmd_write)(void *cookie, const struct vid_frame *);
	int		(*vmd_closesink)(void *cookie);
	void		*vmd_spare[8];
};

int	vid_init(void);
int	vid_initconfig(const char *path);
int	vid_fini(void);
const char *vid_errmsg(void);
void	vid_freelist(void *list);

int	vid_getvideobuslist(struct vid_videobuslist **);
struct vid_vbhndl *vid_openvideobus(uint32_t indx);
struct vid_vbhndl *vid_findvideobus(const char *device);
int	vid_closevideobus(struct vid_vbhndl *);
int	vid_setconvert(struct vid_vbhndl *, int on);
int	vid_setcolors(struct vid_vbhndl *, uint32_t colors);

int	vid_getdevicelist(struct vid_vbhndl *, struct vid_devicelist **);
int	vid_getportlist(struct vid_vbhndl *, const struct vid_device *,
	    struct vid_portlist **);
int	vid_getparamlist(struct vid_vbhndl *, const struct vid_device *,
	    struct vid_paramlist **);
int	vid_getparam(struct vid_vbhndl *, struct vid_paraminfo *);
int	vid_setparam(struct vid_vbhndl *, struct vid_paraminfo *,
	    vid_param_val value, uint32_t mode);
int	vid_route(struct vid_vbhndl *, const struct vid_portinfo *, int how);

/* A NULL port is the bus's first that captures, or else that outputs. */
int	vid_getmodelist(struct vid_vbhndl *, const struct vid_portinfo *,
	    struct vid_modelist **);
int	vid_getformat(struct vid_vbhndl *, const struct vid_portinfo *,
	    struct vid_format *);
int	vid_setformat(struct vid_vbhndl *, const struct vid_portinfo *,
	    struct vid_format *);

struct vid_source *vid_opencapture(struct vid_vbhndl *,
	    const struct vid_portinfo *, const struct vid_format *wish);
struct vid_source *vid_opensource(const char *name);
int	vid_sourceformat(struct vid_source *, struct vid_format *);
int	vid_readframe(struct vid_source *, struct vid_frame *);
int	vid_closesource(struct vid_source *);

struct vid_sink *vid_openoutput(struct vid_vbhndl *,
	    const struct vid_portinfo *, const struct vid_format *);
struct vid_sink *vid_opensink(const char *name, const struct vid_format *);
int	vid_writeframe(struct vid_sink *, const struct vid_frame *);
int	vid_closesink(struct vid_sink *);

int	vid_loadmodule(const char *path);
int	vid_registermodule(const struct vid_module *);

int	vid_getfd(void);
int	vid_dispatch(void);
/* These three return a positive number for vid_cancel(). */
int	vid_onhotplug(vid_hotplug_cb *, void *arg);
int	vid_onframe(struct vid_source *, vid_frame_cb *, void *arg);
int	vid_link(struct vid_source *, struct vid_sink *, uint64_t frames,
	    vid_done_cb *, void *arg);
int	vid_cancel(int watch);

#ifdef __cplusplus
}
#endif

#endif /* !_VIDEOBUS_VIDEOBUS_H_ */
