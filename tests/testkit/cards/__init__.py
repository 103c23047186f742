# SPDX-License-Identifier: BSD-2-Clause
"""Wires the device models of tests/models to a QEMU guest."""
