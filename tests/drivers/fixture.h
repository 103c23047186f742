/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * What the drivers of the test suite share.
 */

#ifndef _FIXTURE_H_
#define	_FIXTURE_H_

#ifndef __unused
#define	__unused	__attribute__((__unused__))
#endif

#define	FIXTURE_MODE(width, height) {					\
	.vm_fourcc = VID_FOURCC('Y', 'U', 'Y', 'V'), .vm_width = width,	\
	.vm_height = height, .vm_intervals = { { 1, 200 } } }

extern struct videobus *videobus_fixture_bus;

#endif /* !_FIXTURE_H_ */
