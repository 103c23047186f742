/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include <stdint.h>

typedef int8_t __s8;
typedef int16_t __s16;
typedef int32_t __s32;
typedef long long __s64;
typedef uint8_t __u8;
typedef uint16_t __u16, __le16, __be16;
typedef uint32_t __u32, __le32, __be32;
typedef unsigned long long __u64, __le64, __be64;
