# SPDX-License-Identifier: BSD-2-Clause
"""Brings the host's own programs into a FreeBSD guest, where the Linuxulator runs them."""
