# SPDX-License-Identifier: BSD-2-Clause
"""Runs a command in a FreeBSD or Linux guest."""
