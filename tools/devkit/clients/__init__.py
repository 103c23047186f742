# SPDX-License-Identifier: BSD-2-Clause
"""Real V4L2 programs for the guest, cross-built from Debian's source packages."""
