# SPDX-License-Identifier: BSD-2-Clause
"""Tests videobus. It stands on tools/devkit, which knows nothing of it."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
