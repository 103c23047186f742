# SPDX-License-Identifier: BSD-2-Clause
"""usage: send_picture.py RGB_FILE WIDTH HEIGHT

Sends a picture until it is killed, to whichever camera pyvirtualcam finds.
"""

import sys

import numpy as np  # type: ignore[import-not-found]
import pyvirtualcam  # type: ignore[import-not-found]

width, height = map(int, sys.argv[2:])
picture = np.fromfile(sys.argv[1], np.uint8).reshape(height, width, 3)
with pyvirtualcam.Camera(width, height, fps=10) as camera:
    while True:
        camera.send(picture)
        camera.sleep_until_next_frame()
