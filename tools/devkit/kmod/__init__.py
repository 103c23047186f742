# SPDX-License-Identifier: BSD-2-Clause
"""Builds kernel modules and checks that they are fit to load."""
