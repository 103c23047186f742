# SPDX-License-Identifier: BSD-2-Clause
"""Checks that kernel modules are fit to load, and builds those that only tests need."""
