// SPDX-License-Identifier: BSD-2-Clause
// v4l-utils asks sysfs what kind of node it was given. On FreeBSD only the name tells.

#include <cstring>
#include <string>

#include <sys/stat.h>

#include <linux/media.h>
#include <media-info.h>

media_type mi_media_detect_type(const char *device)
{
	struct stat status;

	if (stat(device, &status) != 0)
		return MEDIA_TYPE_CANT_STAT;
	if (strstr(device, "video"))
		return MEDIA_TYPE_VIDEO;
	if (strstr(device, "vbi"))
		return MEDIA_TYPE_VBI;
	return strstr(device, "radio") ? MEDIA_TYPE_RADIO : MEDIA_TYPE_UNKNOWN;
}
