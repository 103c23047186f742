# SPDX-License-Identifier: BSD-2-Clause
"""`make bench`. docs/speed.md describes the measures."""
