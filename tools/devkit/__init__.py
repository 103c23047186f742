# SPDX-License-Identifier: BSD-2-Clause
"""Builds and packages videobus, for tools/run and tools/task."""
