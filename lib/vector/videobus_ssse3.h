/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The converter's row kernels in SSSE3.  Each gives the same bytes as its
 * namesake in src/base/picture/convert/kernels.rs.  A count is of the samples
 * in one row, and is a multiple of VBV_BLOCK.
 */

#ifndef _VIDEOBUS_SSSE3_H_
#define	_VIDEOBUS_SSSE3_H_

#ifdef _KERNEL
#include <sys/types.h>
#else
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

#define	VBV_BLOCK		16
#define	VBV_FRACTION_BITS	7
#define	VBV_GAIN_BITS		13
#define	VBV_WEIGHT_BITS		14

/* Octet, in shuffle.rs. */
struct vbv_octet {
	uint8_t		places[16];
	int8_t		weights[2][16];
	uint16_t	start;
} __attribute__((__aligned__(16)));

void	vbv_pick(const uint8_t *bytes, size_t step, size_t offset, uint8_t *out,
	    size_t count);
void	vbv_blend(const uint8_t *const rows[4], const int16_t weights[4],
	    bool adds, int16_t *out, size_t count);
void	vbv_blend_bytes(const uint8_t *const rows[4], const int16_t weights[4],
	    uint8_t *out, size_t count);
void	vbv_resample(const int16_t *row, const uint16_t *starts,
	    const int16_t *weights, size_t quads, int16_t *out, size_t count);
void	vbv_shuffle(const uint8_t *row, const struct vbv_octet *octets,
	    int16_t *out, size_t count);
void	vbv_mix(const int16_t *const rows[3], const int16_t gains[3],
	    int32_t bias, uint8_t *out, size_t count);
void	vbv_weave2(const uint8_t *const rows[2], uint8_t *out, size_t count);
void	vbv_weave3(const uint8_t *const rows[3], uint8_t *out, size_t count);

#endif /* !_VIDEOBUS_SSSE3_H_ */
