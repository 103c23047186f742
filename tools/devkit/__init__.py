# SPDX-License-Identifier: BSD-2-Clause
"""Builds, checks and runs videobus. The entry points are tools/run, tools/suite and tools/task."""
