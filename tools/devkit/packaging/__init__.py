# SPDX-License-Identifier: BSD-2-Clause
"""`make install` and `make package`."""
