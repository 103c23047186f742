/* SPDX-License-Identifier: BSD-2-Clause */

#include <videobus/module.h>

VIDEOBUS_RUST_MODULE(webcam_rs);
