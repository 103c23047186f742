# SPDX-License-Identifier: BSD-2-Clause
"""`make package` and `make dist`, and `make install` on Linux."""
