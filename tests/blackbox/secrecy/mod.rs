// SPDX-License-Identifier: BSD-2-Clause
//! No byte of an answer or of a buffer comes from kernel memory or from another user.

mod answers;
mod blanks;
mod buffers;

fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}
